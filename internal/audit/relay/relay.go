// Package relay feeds the event log to a publisher: in order, at least once, and from
// one node at a time.
package relay

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"time"

	"github.com/lintel-auth/auth/events"
	"github.com/lintel-auth/auth/internal/vault"
	"github.com/lintel-auth/auth/store"
)

const (
	batch = 200
	// timeout is shorter than lease, so that a node gives up before another takes over.
	timeout  = 15 * time.Second
	lease    = 20 * time.Second
	maxPause = 10 * time.Second
)

// Relay serves one publisher on one node.
type Relay struct {
	Cursor
	holder string

	// running is a lock that a context can stop waiting for. It guards courier.
	running chan struct{}
	courier courier
	// pause and resumeAt belong to Tick.
	pause    time.Duration
	resumeAt time.Time
	failure  error
}

// New returns a relay. A name that the store has not seen starts at the end of the log.
func New(ctx context.Context, k *vault.DB, name string, p events.Publisher) (*Relay, error) {
	r := &Relay{
		Cursor: Cursor{k, name}, holder: rand.Text(), running: make(chan struct{}, 1),
		courier: courier{name: name, publisher: p, log: k.Log},
	}
	return r, r.create(ctx)
}

// Tick is Run with a pause, growing, after each failure.
func (r *Relay) Tick(ctx context.Context) error {
	if time.Now().Before(r.resumeAt) {
		return r.failure
	}
	if r.failure = r.Run(ctx); r.failure == nil {
		r.pause = 0
	} else {
		r.pause = min(max(2*r.pause, time.Second), maxPause)
	}
	r.resumeAt = time.Now().Add(r.pause)
	return r.failure
}

var errBusy = errors.New("another node is publishing")

// Run publishes until it has caught up or failed. It does nothing while another node does.
func (r *Relay) Run(ctx context.Context) error {
	select {
	case r.running <- struct{}{}:
		defer func() { <-r.running }()
	case <-ctx.Done():
		return ctx.Err()
	}
	for {
		if more, err := r.step(ctx); errors.Is(err, errBusy) {
			return nil
		} else if err != nil || !more {
			return err
		}
	}
}

func (r *Relay) taken(p place) bool { return p.Holder != r.holder && r.DB.Now().Before(p.Until) }

// step holds the lease only while it has events, so an idle node's crash delays no one.
func (r *Relay) step(ctx context.Context) (more bool, err error) {
	seen, err := r.read(ctx)
	if err != nil || r.taken(seen) {
		return false, err
	}
	b, err := r.backlog(ctx, seen, batch)
	records := b.First
	if errors.Is(err, ahead) && seen.EventID == "" {
		// No event has this ID, so the cursor stays lost when the log grows past it.
		err = errors.Join(err, r.update(ctx, func(p *place) error {
			if p.Position == seen.Position {
				p.EventID = "none"
			}
			return nil
		}))
	}
	if err != nil || len(records) == 0 {
		return false, err
	}
	err = r.update(ctx, func(p *place) error {
		if r.taken(*p) || p.Position != seen.Position {
			return errBusy
		}
		p.Holder, p.Until = r.holder, r.DB.Now().Add(lease)
		return nil
	})
	if err != nil {
		return false, err
	}
	done, failure := r.publish(ctx, seen.Position, records)
	// Also while closing, or the next node would wait out the lease.
	err = r.update(context.WithoutCancel(ctx), func(p *place) error {
		if done > 0 && records[done-1].Position > p.Position {
			p.Position, p.EventID = records[done-1].Position, records[done-1].ID
		}
		if p.Holder == r.holder {
			p.Holder, p.Until = "", time.Time{}
		}
		return nil
	})
	if failure != nil && done < len(records) {
		failure = fmt.Errorf("at position %d: %w", records[done].Position, failure)
	}
	return done == len(records), errors.Join(failure, err)
}

// publish returns for how many records, from the first, nothing is left to do.
func (r *Relay) publish(ctx context.Context, after int64, records []store.Event) (done int, err error) {
	var out []events.Event
	var index []int // in records, of each in out
	for i, e := range records {
		if lost := e.Position - after - 1; lost > 0 {
			r.DB.Log.ErrorContext(ctx, "lintel: events left the log before they were published", "publisher", r.Name, "count", lost)
		}
		if after = e.Position; r.DB.Chain().Authentic(&e) {
			published, err := r.DB.Published(ctx, e)
			if err != nil {
				return 0, err
			}
			out, index = append(out, published), append(index, i)
		} else {
			r.DB.Log.ErrorContext(ctx, "lintel: a forged or edited event was not published", "position", e.Position)
		}
	}
	n, err := r.courier.deliver(ctx, out)
	return append(index, len(records))[n], err
}
