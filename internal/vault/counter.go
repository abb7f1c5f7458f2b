package vault

import (
	"context"
	"errors"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/caller"
	"github.com/lintel-auth/auth/internal/limit"
)

// CounterKey names a counter without revealing what it counts.
func (k *DB) CounterKey(parts ...string) string {
	return k.Keys.Index.Index(append([]string{"counter"}, parts...)...)
}

// IPKey leaves out the realm, so that a client gains nothing by trying many.
func (k *DB) IPKey(ctx context.Context, purpose string) string {
	network := limit.Network(caller.From(ctx).IP)
	if network == "" {
		return ""
	}
	return k.CounterKey(purpose, "ip", network)
}

// ClearCounters forgets these counts.
func (k *DB) ClearCounters(ctx context.Context, keys ...string) error {
	for _, key := range keys {
		if err := k.Store.Counters.Clear(ctx, key); err != nil {
			return Outage(err)
		}
	}
	return nil
}

// ErrInTx refuses a guess inside the host's transaction, whose rollback would forget it.
var ErrInTx = autherr.ErrInternal.WithCause(errors.New("a password, code or refresh token cannot be checked inside a transaction"))
