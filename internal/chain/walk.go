package chain

import (
	"bytes"
	"context"
	"crypto/hmac"
	"errors"
	"fmt"

	"github.com/lintel-auth/auth/store"
)

// The kinds of break.
const (
	edited    = "edited"
	removed   = "removed"
	reordered = "reordered"
	rewritten = "rewritten"
)

// Break is a place where the log is not as it was written.
type Break struct {
	Kind     string
	Position int64
	// EventID is that of the event at Position, if there is one.
	EventID string
}

func (b *Break) Error() string {
	return fmt.Sprintf("the audit log was tampered with: %s at position %d; see lintel audit anchor --help", b.Kind, b.Position)
}

// AsBreak returns the break that err reports, or nil.
func AsBreak(err error) *Break {
	b, _ := errors.AsType[*Break](err)
	return b
}

// follow checks that e, which may be nil, is the event after at.
func (c Chain) follow(at Link, e *store.Event) *Break {
	switch {
	case e == nil || e.Position != at.Position+1:
		return &Break{removed, at.Position + 1, ""}
	case !c.Authentic(e):
		return &Break{edited, e.Position, e.ID}
	case !hmac.Equal(e.Hash, c.next(at, e.Digest).Hash):
		return &Break{reordered, e.Position, e.ID}
	}
	return nil
}

// walker goes along the chain, and over the breaks that were anchored.
type walker struct {
	Chain
	at    Link
	batch int
	ahead []store.Event
	// anchors, by position, are read at the first break.
	anchors map[int64][]Anchor
	// passed counts the positions that anchors led over.
	passed int64
}

// peek returns the first event after at, or nil.
func (w *walker) peek(ctx context.Context) (_ *store.Event, err error) {
	for len(w.ahead) > 0 && w.ahead[0].Position <= w.at.Position {
		w.ahead = w.ahead[1:]
	}
	if len(w.ahead) == 0 {
		if w.ahead, err = w.Store.Log.Read(ctx, w.at.Position, w.batch); err != nil || len(w.ahead) == 0 {
			return nil, err
		}
	}
	return &w.ahead[0], nil
}

// step moves on, or returns a *Break. It returns the event that it reaches, if that is authentic.
func (w *walker) step(ctx context.Context) (*store.Event, error) {
	e, err := w.peek(ctx)
	if err != nil {
		return nil, err
	}
	if broken := w.follow(w.at, e); broken != nil {
		return w.cross(ctx, broken)
	}
	w.at = Link{e.Position, e.Hash}
	return e, nil
}

// cross passes a break, if an anchor says where the chain goes on and that is still so.
func (w *walker) cross(ctx context.Context, broken *Break) (*store.Event, error) {
	if w.anchors == nil {
		all, err := w.Anchors(ctx)
		if err != nil {
			return nil, err
		}
		w.anchors = map[int64][]Anchor{}
		for _, a := range all {
			w.anchors[a.Position] = append(w.anchors[a.Position], a)
		}
	}
	for _, a := range w.anchors[broken.Position] {
		if a.resume.Position <= w.at.Position {
			continue
		}
		var reached *store.Event
		if len(a.digest) > 0 {
			found, err := w.Store.Log.Read(ctx, a.resume.Position-1, 1)
			if err != nil {
				return nil, err
			}
			if len(found) == 0 || !a.pins(found[0], w.Digest(&found[0])) {
				continue
			}
			if w.Authentic(&found[0]) {
				reached = &found[0]
			}
		}
		w.at, w.passed = a.resume, w.passed+a.Through-w.at.Position
		return reached, nil
	}
	return nil, broken
}

func (a Anchor) pins(e store.Event, digest []byte) bool {
	return e.Position == a.resume.Position && bytes.Equal(e.Hash, a.resume.Hash) && hmac.Equal(digest, a.digest)
}
