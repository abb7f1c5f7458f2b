package social

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/lintel-auth/auth/internal/vault"
)

const (
	// fetchGap bounds the requests that strangers can make a node send to a provider.
	fetchGap = 2 * time.Second
	// A document is fetched again after freshFor, and serves until usableFor if that fails.
	freshFor  = time.Hour
	usableFor = 24 * time.Hour
)

// cache holds one of a provider's documents. It has no goroutine: a caller fetches.
type cache[T any] struct {
	now  func() time.Time
	turn chan struct{}
	last atomic.Pointer[fetched[T]]
}

// fetched is the last try, with the last value that any try brought.
type fetched[T any] struct {
	value   *T
	gotAt   time.Time
	triedAt time.Time
	err     error
}

func newCache[T any](now func() time.Time) *cache[T] {
	c := &cache[T]{now: now, turn: make(chan struct{}, 1)}
	c.last.Store(&fetched[T]{})
	return c
}

// get returns a value that is fresh if it can be, and else usable.
func (c *cache[T]) get(ctx context.Context, load func(context.Context) (*T, error)) (*T, error) {
	last := c.last.Load()
	age := c.now().Sub(last.gotAt)
	// While one caller waits for the provider, the others go on with what there is.
	if age < freshFor || (age < usableFor && len(c.turn) > 0) {
		return last.value, nil
	}
	value, err := c.refresh(ctx, fetchGap, load)
	if err != nil && age < usableFor {
		return last.value, nil
	}
	return value, err
}

// refresh fetches, unless a try ended less than gap ago.
func (c *cache[T]) refresh(ctx context.Context, gap time.Duration, load func(context.Context) (*T, error)) (*T, error) {
	before := c.last.Load()
	select {
	case c.turn <- struct{}{}:
		defer func() { <-c.turn }()
	case <-ctx.Done():
		return nil, vault.Outage(ctx.Err())
	}
	last := c.last.Load()
	if last != before || (gap > 0 && c.now().Sub(last.triedAt) < gap) {
		return last.value, last.err
	}
	// Others share the outcome, so a caller who hangs up must not spoil it.
	value, err := load(context.WithoutCancel(ctx))
	next := &fetched[T]{value: last.value, gotAt: last.gotAt, triedAt: c.now(), err: err}
	if err == nil {
		next.value, next.gotAt = value, next.triedAt
	}
	c.last.Store(next)
	return next.value, err
}
