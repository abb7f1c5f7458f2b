package chain

import (
	"bytes"
	"context"
)

// Verify walks the chain, and returns its head and how many events it vouches for. An error
// that is a *Break is the verdict: the first break with no anchor. checkpoint, if not zero,
// must lie on the chain, or before what retention has left of it.
func (c Chain) Verify(ctx context.Context, checkpoint Link) (head Link, events int64, err error) {
	ends, err := c.Mark(ctx)
	if err != nil {
		return head, 0, err
	}
	for {
		w := walker{Chain: c, at: ends.Base, batch: batch}
		err = w.verify(ctx, ends.Head, checkpoint)
		broken := AsBreak(err)
		if broken == nil {
			return w.at, w.at.Position - ends.Base.Position - w.passed, err
		}
		// Retention may have overtaken the walk, and checks what it removes.
		now, nowErr := c.Mark(ctx)
		if nowErr != nil || now.Base.Position < broken.Position || now.Base.Position <= ends.Base.Position {
			return head, 0, err
		}
		ends = now
	}
}

func (w *walker) verify(ctx context.Context, head, checkpoint Link) error {
	for {
		if w.at.Position == checkpoint.Position && w.at.Position > 0 && !bytes.Equal(w.at.Hash, checkpoint.Hash) {
			return &Break{rewritten, w.at.Position, ""}
		}
		if w.at.Position >= head.Position {
			break
		}
		if _, err := w.step(ctx); err != nil {
			return err
		}
	}
	switch {
	case !bytes.Equal(w.at.Hash, head.Hash):
		return &Break{rewritten, w.at.Position, ""}
	case checkpoint.Position > head.Position:
		return &Break{removed, head.Position + 1, ""}
	}
	return w.checkBeyond(ctx, head)
}
