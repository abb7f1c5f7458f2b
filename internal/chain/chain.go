// Package chain makes the event log tamper-evident.
//
// An event is written with a keyed digest of its contents, so none can be forged or
// edited while it waits. Later it gets the next position, and a keyed hash of that
// position, its digest and the hash before. The two ends of the chain are kept under a
// MAC, so neither can be moved to hide what was cut off.
//
// A break stops retention, or all chaining if it is in the mark, until an operator anchors
// the chain again. An anchor is itself an event, so it is as hard to forge or remove as any.
package chain

import (
	"context"
	"crypto/hmac"
	"encoding/json"
	"math"
	"strconv"

	"github.com/lintel-auth/auth/internal/seal"
	"github.com/lintel-auth/auth/store"
)

const (
	markName = "chain"
	format   = 1
	batch    = 1000
)

// Link is a position with its hash. The zero Link comes before the first event.
type Link struct {
	Position int64  `json:"position"`
	Hash     []byte `json:"hash"`
}

// Ends is the stored format of the chain's mark.
type Ends struct {
	Format int `json:"format"`
	// Base is the last event that retention removed, and Head the last that was placed.
	Base Link   `json:"base"`
	Head Link   `json:"head"`
	MAC  []byte `json:"mac"`
}

// Chain works on one installation's log.
type Chain struct {
	Store store.Store
	Key   *seal.Key
}

func number(n int64) string { return strconv.FormatInt(n, 10) }

// Digest covers every field that an event is written with. It covers the sealed ones
// as they are, so it still verifies when their key has been destroyed.
func (c Chain) Digest(e *store.Event) []byte {
	sum := c.Key.MAC("event v1", e.ID, e.Type, number(e.At.UnixMicro()), e.Realm, e.UserID, e.ActorID, e.TenantID, e.SessionID,
		strconv.FormatBool(e.Failed), e.Details, string(e.Client), string(e.Personal))
	return sum[:]
}

// Authentic reports whether the event's contents are as they were written.
func (c Chain) Authentic(e *store.Event) bool { return hmac.Equal(e.Digest, c.Digest(e)) }

func (c Chain) next(previous Link, digest []byte) Link {
	sum := c.Key.MAC("link v1", number(previous.Position+1), string(previous.Hash), string(digest))
	return Link{previous.Position + 1, sum[:]}
}

func (c Chain) mac(e Ends) []byte {
	sum := c.Key.MAC("ends v1", number(e.Base.Position), string(e.Base.Hash), number(e.Head.Position), string(e.Head.Hash))
	return sum[:]
}

func (c Chain) parse(value []byte) (e Ends, err error) {
	if len(value) > 0 && (json.Unmarshal(value, &e) != nil || e.Format != format || !hmac.Equal(e.MAC, c.mac(e))) {
		return Ends{}, &Break{Kind: rewritten}
	}
	return e, nil
}

// Mark returns the ends as they are recorded, or a *Break if the record was altered.
func (c Chain) Mark(ctx context.Context) (Ends, error) {
	value, err := c.Store.Marks.Get(ctx, markName)
	if err != nil {
		return Ends{}, err
	}
	return c.parse(value)
}

// Ends is Mark, with a *Break also for a record that was deleted or set back.
func (c Chain) Ends(ctx context.Context) (Ends, error) {
	ends, err := c.Mark(ctx)
	if err != nil {
		return ends, err
	}
	return ends, c.checkBeyond(ctx, ends.Head)
}

// checkBeyond catches a mark that was deleted or set back while its events stayed.
func (c Chain) checkBeyond(ctx context.Context, head Link) error {
	beyond, err := c.Store.Log.Read(ctx, head.Position, 1)
	if err != nil || len(beyond) == 0 {
		return err
	}
	now, err := c.Mark(ctx)
	if err == nil && now.Head.Position < beyond[0].Position {
		return &Break{rewritten, beyond[0].Position, beyond[0].ID}
	}
	return err
}

// Last returns the highest position in use, even while the mark is broken.
func (c Chain) Last(ctx context.Context) (int64, error) {
	ends, err := c.Ends(ctx)
	if AsBreak(err) == nil {
		return ends.Head.Position, err
	}
	low, high := int64(0), int64(math.MaxInt64)
	for low < high {
		middle := low + (high-low)/2
		switch later, err := c.Store.Log.Read(ctx, middle, 1); {
		case err != nil:
			return 0, err
		case len(later) == 0:
			high = middle
		default:
			low = later[0].Position
		}
	}
	return low, nil
}

// holding runs fn on the mark's value, in a transaction that no other node is in.
func (c Chain) holding(ctx context.Context, fn func(context.Context, []byte) error) error {
	return c.Store.Tx.InTx(ctx, func(ctx context.Context) error {
		var held []byte
		err := c.Store.Marks.Update(ctx, markName, func(value []byte) ([]byte, error) {
			held = value
			return value, nil
		})
		if err != nil {
			return err
		}
		return fn(ctx, held)
	})
}

func (c Chain) save(ctx context.Context, ends Ends) error {
	ends.Format, ends.MAC = format, c.mac(ends)
	return c.Store.Marks.Update(ctx, markName, func([]byte) ([]byte, error) { return json.Marshal(ends) })
}

// locked lets fn move the ends, if they are sound.
func (c Chain) locked(ctx context.Context, fn func(context.Context, *Ends) error) error {
	return c.holding(ctx, func(ctx context.Context, value []byte) error {
		ends, err := c.parse(value)
		if err == nil {
			// Or a second chain would begin, at positions that retention has freed.
			err = c.checkBeyond(ctx, ends.Head)
		}
		if err == nil {
			err = fn(ctx, &ends)
		}
		if err != nil {
			return err
		}
		return c.save(ctx, ends)
	})
}

// Extend places every event that is waiting.
func (c Chain) Extend(ctx context.Context) error {
	// Most of the time there is none, and then no node needs the lock.
	if waiting, err := c.Store.Log.Pending(ctx, 1); err != nil || len(waiting) == 0 {
		return err
	}
	for more := true; more; {
		err := c.locked(ctx, func(ctx context.Context, ends *Ends) error {
			pending, err := c.Store.Log.Pending(ctx, batch)
			if more = len(pending) == batch; err != nil || len(pending) == 0 {
				return err
			}
			places := make([]store.Placement, len(pending))
			for i, e := range pending {
				ends.Head = c.next(ends.Head, e.Digest)
				places[i] = store.Placement{ID: e.ID, Position: ends.Head.Position, Hash: ends.Head.Hash}
			}
			return c.Store.Log.Place(ctx, places)
		})
		if err != nil {
			return err
		}
	}
	return nil
}
