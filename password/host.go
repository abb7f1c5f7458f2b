package password

import (
	"context"
	"strings"

	"github.com/lintel-auth/auth/internal/callback"
)

// Format verifies a kind of hash that this package does not know. Its methods
// are called concurrently.
type Format interface {
	// Reads reports, without computing it, whether hash is in this format, is
	// whole, and has a cost worth paying at a login. The hash is untrusted, is not
	// empty, and has at most 1024 bytes.
	Reads(hash string) bool
	// Verify compares password, in constant time, with a hash that Reads accepted.
	// It runs within the Hasher's limit on concurrency. Set Rehash with Match,
	// unless the algorithm may have ignored a part of this password.
	Verify(password, hash string) Result
}

// hostHash lives for one call of Hasher.Verify.
type hostHash struct {
	imported
	format  Format
	encoded string
	last    Result
	// err says that the format broke, which is not a wrong password.
	err error
}

func (h *hostHash) matches(password string) bool {
	if h.err == nil {
		h.last, h.err = callback.Get(context.Background(), callback.Runner{}, "password.Format.Verify", func(context.Context) (Result, error) {
			return h.format.Verify(password, h.encoded), nil
		})
	}
	return h.last.Match
}

// covers distrusts a NUL, which HMAC and C strings lose without their users knowing.
func (h *hostHash) covers(password string) bool {
	return h.last.Rehash && !strings.Contains(password, "\x00")
}
