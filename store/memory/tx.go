package memory

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/lintel-auth/auth/internal/txn"
)

// db is the lock that all kinds of record in one store share.
type db struct{ mu sync.RWMutex }

// txKey names the store, so that one store never joins another's transaction.
type txKey struct{ db *db }

// tx is a transaction. A nil *tx stands for a single write outside any.
type tx struct {
	ended  atomic.Bool // its context may outlive it
	undo   []func()
	commit []func()
	outer  txn.Outer
}

func (d *db) current(ctx context.Context) *tx {
	if t, ok := ctx.Value(txKey{d}).(*tx); ok && !t.ended.Load() {
		return t
	}
	return nil
}

func (d *db) InTx(ctx context.Context, fn func(context.Context) error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if t := d.current(ctx); t != nil {
		return fn(txn.Join(ctx, &t.outer))
	}
	t := new(tx)
	return t.outer.End(ctx, d.transact(ctx, t, fn))
}

func (d *db) transact(ctx context.Context, t *tx, fn func(context.Context) error) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	defer t.end()

	if err := fn(context.WithValue(ctx, txKey{d}, t)); err != nil {
		return err
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	t.undo = nil
	for _, do := range t.commit {
		do()
	}
	return nil
}

// end undoes whatever did not commit.
func (t *tx) end() {
	for _, undo := range slices.Backward(t.undo) {
		undo()
	}
	t.undo, t.commit = nil, nil
	t.ended.Store(true)
}

// read runs fn while nobody else writes.
func (d *db) read(ctx context.Context, fn func() error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if d.current(ctx) == nil {
		d.mu.RLock()
		defer d.mu.RUnlock()
	}
	return fn()
}

// write runs fn alone. fn must make all its checks before its first change.
func (d *db) write(ctx context.Context, fn func(*tx) error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	t := d.current(ctx)
	if t == nil {
		d.mu.Lock()
		defer d.mu.Unlock()
	}
	return fn(t)
}

// onCommit runs do when the write can no longer be undone.
func (t *tx) onCommit(do func()) {
	if t == nil {
		do()
		return
	}
	t.commit = append(t.commit, do)
}
