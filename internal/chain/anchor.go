package chain

import (
	"bytes"
	"cmp"
	"context"
	"encoding/hex"
	"encoding/json"
	"errors"
	"math"
	"slices"
	"strconv"

	"github.com/lintel-auth/auth/store"
)

// AnchorEvent is the type of the event, in the realm "", that holds an anchor.
const AnchorEvent = "audit.anchored"

// Anchor is a break that an operator has put on record.
type Anchor struct {
	Break
	// Through is the last position that the chain no longer vouches for. It is 0 for a
	// break in the mark.
	Through int64

	// resume is where the chain goes on. If an event stood there, digest is of what it
	// held, so that the anchor does not excuse later harm to it.
	resume Link
	digest []byte
}

// Details is the stored format of an anchor.
func (a Anchor) Details() map[string]string {
	return map[string]string{
		"problem": a.Kind, "position": number(a.Position), "through": number(a.Through), "event_id": a.EventID,
		"resume_position": number(a.resume.Position), "resume_hash": hex.EncodeToString(a.resume.Hash), "resume_digest": hex.EncodeToString(a.digest),
	}
}

// anchorIn ignores errors, since only Details can have written an authentic event.
func anchorIn(e store.Event) (a Anchor) {
	var d map[string]string
	_ = json.Unmarshal([]byte(e.Details), &d)
	a.Kind, a.EventID = d["problem"], d["event_id"]
	a.Position, _ = strconv.ParseInt(d["position"], 10, 64)
	a.Through, _ = strconv.ParseInt(d["through"], 10, 64)
	a.resume.Position, _ = strconv.ParseInt(d["resume_position"], 10, 64)
	a.resume.Hash, _ = hex.DecodeString(d["resume_hash"])
	a.digest, _ = hex.DecodeString(d["resume_digest"])
	return a
}

// Anchors returns those that the log holds, oldest first.
func (c Chain) Anchors(ctx context.Context) (all []Anchor, err error) {
	for q := (store.EventQuery{Types: []string{AnchorEvent}, Limit: batch}); ; {
		page, err := c.Store.Events.List(ctx, q)
		if err != nil {
			return nil, err
		}
		for _, e := range page {
			if q.Before = e.ID; c.Authentic(&e) {
				all = append(all, anchorIn(e))
			}
		}
		if len(page) < batch {
			slices.Reverse(all)
			return all, nil
		}
	}
}

// survey is what a walk over a damaged log found.
type survey struct {
	mark    []byte
	anchors int
	breaks  []Anchor
	// mended, if set, must replace the mark.
	mended *Ends
}

func (c Chain) survey(ctx context.Context) (s survey, err error) {
	known, err := c.Anchors(ctx)
	if err != nil {
		return s, err
	}
	s.anchors = len(known)
	if s.mark, err = c.Store.Marks.Get(ctx, markName); err != nil {
		return s, err
	}
	ends, err := c.parse(s.mark)
	if err == nil {
		err = c.checkBeyond(ctx, ends.Head)
	}
	badMark, end := AsBreak(err), ends.Head.Position
	if badMark != nil {
		end, err = c.Last(ctx)
	}
	if err != nil {
		return s, err
	}
	if end > math.MaxInt64/2 {
		return s, errors.New("an event has the made-up position " + number(end) + ", and must be deleted first")
	}
	w := walker{Chain: c, at: ends.Base, batch: batch}
	if s.breaks, err = w.breaks(ctx, Link{end, ends.Head.Hash}); err != nil {
		return s, err
	}
	if badMark != nil || !bytes.Equal(w.at.Hash, ends.Head.Hash) {
		s.mended = &Ends{Base: ends.Base, Head: w.at}
		s.breaks = slices.Insert(s.breaks, 0, Anchor{Break: *cmp.Or(badMark, &Break{rewritten, end, ""})})
	}
	return s, nil
}

// breaks walks to head, taking each event as it stands. A run of bad ones is one break.
func (w *walker) breaks(ctx context.Context, head Link) (found []Anchor, err error) {
	for w.at.Position < head.Position {
		_, err := w.step(ctx)
		if err == nil {
			continue
		}
		broken := AsBreak(err)
		if broken == nil {
			return nil, err
		}
		e, err := w.peek(ctx)
		if err != nil {
			return nil, err
		}
		a := Anchor{Break: *broken, Through: head.Position, resume: head}
		if e != nil && e.Position <= head.Position {
			a.Through, a.resume, a.digest = e.Position, Link{e.Position, e.Hash}, w.Digest(e)
			if broken.Kind == removed && w.Authentic(e) {
				a.Through--
			}
		}
		if n := len(found) - 1; n >= 0 && found[n].Through == w.at.Position {
			a.Break, found = found[n].Break, found[:n]
		}
		found, w.at = append(found, a), a.resume
	}
	return found, nil
}

var errStale = errors.New("the chain changed while it was being anchored; try again")

// Anchor has record append an AnchorEvent for each break that has none, mends the mark, and
// returns those breaks. The long walk holds no lock.
func (c Chain) Anchor(ctx context.Context, record func(context.Context, Anchor) error) (found []Anchor, err error) {
	for range 3 {
		var s survey
		if s, err = c.survey(ctx); err != nil || len(s.breaks) == 0 {
			return nil, err
		}
		err = c.holding(ctx, func(ctx context.Context, mark []byte) error {
			if err := c.confirm(ctx, &s, mark); err != nil {
				return err
			}
			for _, a := range s.breaks {
				if err := record(ctx, a); err != nil {
					return err
				}
			}
			// An anchor that waited for its place could be deleted without a trace.
			return c.Extend(ctx)
		})
		if !errors.Is(err, errStale) {
			return s.breaks, err
		}
	}
	return nil, err
}

// confirm mends the mark, unless another operator or node has made the survey untrue.
func (c Chain) confirm(ctx context.Context, s *survey, mark []byte) error {
	known, err := c.Anchors(ctx)
	if err != nil {
		return err
	}
	if len(known) != s.anchors || (s.mended != nil && !bytes.Equal(mark, s.mark)) {
		return errStale
	}
	if s.mended != nil {
		return c.save(ctx, *s.mended)
	}
	// What retention removed during the walk is no break.
	ends, err := c.parse(mark)
	s.breaks = slices.DeleteFunc(s.breaks, func(a Anchor) bool { return a.Position <= ends.Base.Position })
	return err
}
