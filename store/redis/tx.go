package redis

import (
	"context"
	"sync/atomic"

	"github.com/lintel-auth/auth/internal/txn"
)

type step func(context.Context) error

// txKey names the store, so that one store never joins another's transaction.
type txKey struct{ db *db }

// tx holds what must wait for the base store's commit.
type tx struct {
	ended    atomic.Bool // its context may outlive it
	writes   []step
	cleanUps []step
	outer    txn.Outer
}

func (d *db) current(ctx context.Context) *tx {
	if t, ok := ctx.Value(txKey{d}).(*tx); ok && !t.ended.Load() {
		return t
	}
	return nil
}

func (d *db) InTx(ctx context.Context, fn func(context.Context) error) error {
	if t := d.current(ctx); t != nil {
		return d.base.Tx.InTx(ctx, func(ctx context.Context) error { return fn(txn.Join(ctx, &t.outer)) })
	}
	t := new(tx)
	return t.outer.End(ctx, d.transact(ctx, t, fn))
}

func (d *db) transact(ctx context.Context, t *tx, fn func(context.Context) error) error {
	defer t.ended.Store(true)
	if err := d.base.Tx.InTx(context.WithValue(ctx, txKey{d}, t), fn); err != nil {
		return err
	}
	defer cleanUp(ctx, t.cleanUps...)
	for _, write := range t.writes {
		if err := write(ctx); err != nil {
			return err
		}
	}
	return nil
}

// afterCommit runs write now, or after the transaction if there is one.
func (d *db) afterCommit(ctx context.Context, write step) error {
	if t := d.current(ctx); t != nil {
		t.writes = append(t.writes, write)
		return nil
	}
	return write(ctx)
}

// cleanUpAfterCommit is afterCommit for removing what has a tombstone.
func (d *db) cleanUpAfterCommit(ctx context.Context, remove step) {
	if t := d.current(ctx); t != nil {
		t.cleanUps = append(t.cleanUps, remove)
		return
	}
	cleanUp(ctx, remove)
}

// cleanUp gives all its steps one timeout, and ignores their errors: a tombstone
// hides what is left until it expires.
func cleanUp(ctx context.Context, steps ...step) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), timeout)
	defer cancel()
	for _, remove := range steps {
		_ = remove(ctx)
	}
}
