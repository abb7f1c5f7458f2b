package relay

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/lintel-auth/auth/events"
	"github.com/lintel-auth/auth/internal/callback"
)

// maxHung bounds the goroutines that one event can cost.
const maxHung = 3

var errHung = errors.New("earlier calls of the publisher for this event are still running")

// courier calls a publisher, and finds out how far it got even if it panics or hangs.
type courier struct {
	name      string
	publisher events.Publisher
	log       *slog.Logger

	// suspect ends a batch on which the publisher broke without saying where. Events up to
	// it go one at a time, so that the cursor stops at the one to blame.
	suspect int64
	tries   *tries
}

// tries are the calls that began with one event.
type tries struct {
	position int64
	running  atomic.Int32
	// broke keeps a retry from logging the same stack again.
	broke bool
}

// deliver returns how many events, from the first, have arrived.
func (c *courier) deliver(ctx context.Context, batch []events.Event) (done int, err error) {
	_, subscriber := c.publisher.(events.Subscriber)
	for deadline := time.Now().Add(timeout); done < len(batch); {
		part := batch[done:]
		if subscriber || part[0].Position <= c.suspect {
			part = part[:1]
		}
		left := time.Until(deadline)
		if left <= 0 || ctx.Err() != nil {
			return done, cmp.Or(ctx.Err(), context.DeadlineExceeded)
		}
		last := part[len(part)-1].Position
		n, err := c.call(ctx, left, part)
		if callback.Failed(err) && len(part) > 1 {
			c.suspect = last
			if !errors.Is(err, callback.ErrAbandoned) {
				continue
			}
		}
		if done += min(max(n, 0), len(part)); err != nil || n < len(part) {
			return done, err
		}
	}
	return done, nil
}

func (c *courier) call(ctx context.Context, within time.Duration, part []events.Event) (int, error) {
	if c.tries == nil || c.tries.position != part[0].Position {
		c.tries = &tries{position: part[0].Position}
	}
	t, runner := c.tries, callback.Runner{Timeout: within}
	if t.running.Load() >= maxHung {
		return 0, errHung
	}
	if !t.broke {
		runner.Log = c.log
	}
	t.running.Add(1)
	n, err := callback.Get(ctx, runner, "publisher "+c.name, func(ctx context.Context) (int, error) {
		defer t.running.Add(-1)
		return c.publisher.Publish(ctx, part)
	})
	t.broke = t.broke || callback.Failed(err)
	return n, err
}
