package prometheus

import (
	"context"
	"sync"
	"time"

	"github.com/lintel-auth/auth/internal/vault"
)

// reading is a cached value from the store. However many scrapes there are, one
// goroutine reads it, and rests for an interval after each read.
type reading[T any] struct {
	db                *vault.DB
	name              string
	interval, timeout time.Duration
	read              func(context.Context) (T, error)
	wanted            chan struct{}

	mu    sync.Mutex
	done  chan struct{} // of the latest read
	busy  bool
	at    time.Time
	value T
	known bool
}

func newReading[T any](k *vault.DB, name string, interval, timeout time.Duration, read func(context.Context) (T, error)) *reading[T] {
	return &reading[T]{db: k, name: name, interval: interval, timeout: timeout, read: read, wanted: make(chan struct{}, 1)}
}

// refresh starts a read if one is due. Its channel is closed once none is under way.
func (r *reading[T]) refresh() <-chan struct{} {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !r.busy && r.db.Now().Sub(r.at).Abs() >= r.interval {
		r.busy, r.done = true, make(chan struct{})
		r.wanted <- struct{}{}
	}
	return r.done
}

// latest returns what the last read found, or nothing if it failed.
func (r *reading[T]) latest() (value T, known bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !r.known {
		return value, false
	}
	return r.value, true
}

func (r *reading[T]) serve(ctx context.Context) {
	defer func() {
		// With no one to read, no scrape should wait, or see an old value.
		r.mu.Lock()
		defer r.mu.Unlock()
		if !r.busy {
			r.done = make(chan struct{})
		}
		r.busy, r.known = true, false
		close(r.done)
	}()
	for failing := false; ; {
		select {
		case <-ctx.Done():
			return
		case <-r.wanted:
		}
		bounded, cancel := context.WithTimeout(ctx, r.timeout)
		value, err := r.read(bounded)
		cancel()
		if err != nil && !failing && ctx.Err() == nil {
			r.db.Log.WarnContext(ctx, "lintel: a metric cannot be read", "metric", r.name, "error", err)
		}
		failing = err != nil
		r.mu.Lock()
		r.busy, r.at, r.value, r.known = false, r.db.Now(), value, !failing
		close(r.done)
		r.mu.Unlock()
	}
}
