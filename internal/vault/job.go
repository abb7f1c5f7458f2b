package vault

import (
	"errors"
	"time"
)

// JobRetry is how long a job that has been claimed is left to its node.
const JobRetry = 5 * time.Minute

// ErrNotHere means that a job needs something which only other nodes have.
var ErrNotHere = errors.New("the job is for another node")
