package store

import (
	"context"
	"time"
)

// Job is work that must be done some time, whatever crashes before then.
type Job struct {
	// UserID is whom it is for or, for the mail of an invitation, the invitation.
	UserID string
	Realm  string
	Kind   string
	DueAt  time.Time
	// Data holds keyed hashes, or is sealed.
	Data []byte
}

// JobStore keeps at most one job a user and kind.
type JobStore interface {
	// Put stores j in place of any other of its user and kind.
	Put(ctx context.Context, j Job) error
	// Claim returns jobs whose DueAt is not after now, earliest first and as they were,
	// and makes each due again at retryAt, which is later. Of several calls at once, one
	// gets each job.
	Claim(ctx context.Context, now, retryAt time.Time, limit int) ([]Job, error)
	// Delete removes the job, if there is one.
	Delete(ctx context.Context, userID, kind string) error
}
