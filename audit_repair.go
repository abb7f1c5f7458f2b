package auth

import (
	"context"

	"github.com/lintel-auth/auth/internal/caller"
	"github.com/lintel-auth/auth/internal/chain"
	"github.com/lintel-auth/auth/internal/ident"
	"github.com/lintel-auth/auth/internal/kit"
	"github.com/lintel-auth/auth/internal/relay"
)

// AuditBreak is a place where the log is not as it was written.
type AuditBreak struct {
	// Problem, Position and EventID are as in [AuditVerdict].
	Problem  string `json:"problem"`
	Position int64  `json:"position"`
	EventID  string `json:"event_id,omitempty"`
	// Through is the last position that an anchored break takes from the chain, or 0 if it
	// is in the store's record of the chain's ends.
	Through int64 `json:"through,omitempty"`
}

func breaksOf(anchors []chain.Anchor) (breaks []AuditBreak) {
	for _, a := range anchors {
		breaks = append(breaks, AuditBreak{Problem: a.Kind, Position: a.Position, EventID: a.EventID, Through: a.Through})
	}
	return breaks
}

// AuditAnchor asks to go on from a broken chain.
type AuditAnchor struct {
	// Reason is required. It is recorded and published, so it must hold no personal data.
	Reason string
}

// Anchor reads the whole chain, records each new break as an "audit.anchored" event, and
// returns those breaks. Chaining, publishing and retention then go on, and [Audit.Verify]
// goes on reporting the breaks. On a sound chain it does nothing.
func (au Audit) Anchor(ctx context.Context, p AuditAnchor) ([]AuditBreak, error) {
	if err := checkRepairReason(p.Reason); err != nil {
		return nil, err
	}
	anchors, err := au.a.kit.Chain().Anchor(ctx, func(ctx context.Context, a chain.Anchor) error {
		return au.recordRepair(ctx, chain.AnchorEvent, p.Reason, a.Details())
	})
	if err != nil {
		return nil, kit.Outage(err)
	}
	return breaksOf(anchors), nil
}

// AuditSkip names an event that a publisher is stuck on.
type AuditSkip struct {
	// Publisher is its name. This node need not have it.
	Publisher string
	// Position must be the publisher's next, so that a repeated call skips no other event.
	Position int64
	// Reason is as in [AuditAnchor].
	Reason string
}

// Skip moves one publisher past one event, and records "audit.event_skipped". The event stays in the log.
func (au Audit) Skip(ctx context.Context, p AuditSkip) error {
	return au.moveCursor(ctx, "audit.event_skipped", p.Publisher, p.Reason, p.Position, relay.Cursor.Skip)
}

// AuditResume gives a new place to a publisher whose cursor is lost.
type AuditResume struct {
	// Publisher is its name. This node need not have it.
	Publisher string
	// After is the last position that it is known to have. With 0, it gets all that the log holds.
	After int64
	// Reason is as in [AuditAnchor].
	Reason string
}

// Resume replaces a cursor that is missing, unreadable or ahead of the log, and records
// "audit.publisher_resumed". It refuses to move a sound one.
func (au Audit) Resume(ctx context.Context, p AuditResume) error {
	return au.moveCursor(ctx, "audit.publisher_resumed", p.Publisher, p.Reason, p.After, relay.Cursor.Resume)
}

func (au Audit) moveCursor(ctx context.Context, event, name, reason string, position int64,
	move func(relay.Cursor, context.Context, int64) (map[string]string, error),
) error {
	if err := checkRepairReason(reason); err != nil {
		return err
	}
	if name == "" || name != ident.Clean(name, maxLocale) {
		return kit.Invalid("publisher", "format", "This is not a publisher's name.")
	}
	return au.a.kit.Tx(ctx, func(ctx context.Context) error {
		details, err := move(relay.Cursor{Kit: au.a.kit, Name: name}, ctx, position)
		if err != nil {
			return err
		}
		return au.recordRepair(ctx, event, reason, details)
	})
}

func checkRepairReason(reason string) error {
	if reason == "" || reason != ident.Clean(reason, 200) {
		return kit.Invalid("reason", "format", "Give a reason, on one line of at most 200 bytes.")
	}
	return nil
}

// recordRepair uses the realm "", since the chain and the publishers span all realms.
func (au Audit) recordRepair(ctx context.Context, event, reason string, details map[string]string) error {
	client := caller.From(ctx)
	client.Realm, details["reason"] = "", reason
	return au.a.kit.Record(caller.With(ctx, client), kit.Event{Type: event, Details: details})
}
