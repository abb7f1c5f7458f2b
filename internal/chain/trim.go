package chain

import (
	"context"
	"time"
)

// expired returns the last of up to limit events, from the start of the chain, that are older
// than the cutoff. The times in an anchored break prove nothing, so it goes with the event after it.
func (c Chain) expired(ctx context.Context, ends Ends, cutoff time.Time, limit int) (last Link, more bool, err error) {
	w := walker{Chain: c, at: ends.Base, batch: limit}
	for last = ends.Base; limit > 0 && w.at.Position < ends.Head.Position; {
		e, err := w.step(ctx)
		if err != nil || (e != nil && !e.At.Before(cutoff)) {
			return last, false, err
		}
		if e != nil {
			last, limit = w.at, limit-1
		}
	}
	return last, limit == 0, nil
}

// CheckStart returns the *Break that retention has reached, if there is one.
func (c Chain) CheckStart(ctx context.Context, ends Ends) error {
	_, _, err := c.expired(ctx, ends, time.Time{}, 1)
	if AsBreak(err) != nil {
		// Another node may have trimmed the event meanwhile.
		if now, err := c.Mark(ctx); err != nil || now.Base.Position != ends.Base.Position {
			return err
		}
	}
	return err
}

// Trim removes events from before the cutoff, from the start of the chain. It stops at a
// break with no anchor, so that neither an edited time nor the passing of time hides one.
func (c Chain) Trim(ctx context.Context, cutoff time.Time) error {
	ends, err := c.Mark(ctx)
	if err != nil {
		return err
	}
	// Most of the time nothing is due, and then no node needs the lock.
	if _, due, err := c.expired(ctx, ends, cutoff, 1); !due && AsBreak(err) == nil {
		return err
	}
	var stopped error
	for more := true; more; {
		err := c.locked(ctx, func(ctx context.Context, ends *Ends) error {
			if ends.Base, more, stopped = c.expired(ctx, *ends, cutoff, batch); stopped != nil && AsBreak(stopped) == nil {
				return stopped
			}
			return c.Store.Log.Trim(ctx, ends.Base.Position)
		})
		if err != nil {
			return err
		}
	}
	return stopped
}
