package redis

import (
	"context"
	"errors"
	"time"

	"github.com/lintel-auth/auth/internal/shortcut"
	"github.com/lintel-auth/auth/store"
)

func sessionTombstone(id string) string { return "session:" + id }

func challengeTombstone(nonce string) string { return "challenge:" + nonce }

// bury ends a record. The base store decides between racing callers: all but the
// first get store.ErrNotFound.
func (d *db) bury(ctx context.Context, tombstone string, until time.Time) error {
	err := d.base.Tombstones.Add(ctx, tombstone, until)
	if errors.Is(err, store.ErrConflict) {
		return store.ErrNotFound
	}
	return err
}

// Bury ends a session that Redis does not have now, in case a snapshot brings it back.
// It is apart from Delete because only a caller with the session's token may use it.
func (ts tokens) Bury(ctx context.Context, sessionID string, until time.Time) error {
	return missingIsFine(ts.bury(ctx, sessionTombstone(sessionID), until))
}

func (ts tokens) JoinSessions(users store.UserStore) shortcut.Read {
	base, ok := ts.base.Tombstones.(shortcut.Tombstones)
	if !ok {
		return nil
	}
	unburied := base.JoinTombstones(users)
	if unburied == nil {
		return nil
	}
	return func(ctx context.Context, userID, id string, now time.Time) (u store.User, s store.Session, err error) {
		if s, err = ts.read(ctx, userID, id, now); err == nil {
			u, err = unburied(ctx, userID, sessionTombstone(id))
		}
		return u, s, err
	}
}

func (ts tokens) AfterRead() shortcut.Update {
	return func(ctx context.Context, s store.Session, now time.Time) error {
		return ts.save(s, decimal(s.Version-1), now)(ctx)
	}
}

// unburied returns store.ErrNotFound if the record has ended.
func (d *db) unburied(ctx context.Context, tombstone string) error {
	found, err := d.base.Tombstones.Find(ctx, tombstone)
	if err == nil && len(found) > 0 {
		return store.ErrNotFound
	}
	return err
}
