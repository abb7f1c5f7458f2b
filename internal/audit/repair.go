package audit

import (
	"context"

	"github.com/lintel-auth/auth/internal/audit/relay"
	"github.com/lintel-auth/auth/internal/caller"
	"github.com/lintel-auth/auth/internal/chain"
	"github.com/lintel-auth/auth/internal/ident"
	"github.com/lintel-auth/auth/internal/vault"
)

// Anchor records each new break in the chain, and goes on from it.
func (l *Log) Anchor(ctx context.Context, reason string) ([]chain.Anchor, error) {
	if err := checkRepairReason(reason); err != nil {
		return nil, err
	}
	anchors, err := l.DB.Chain().Anchor(ctx, func(ctx context.Context, at chain.Anchor) error {
		return l.recordRepair(ctx, chain.AnchorEvent, reason, at.Details())
	})
	if err != nil {
		return nil, vault.Outage(err)
	}
	return anchors, nil
}

// MoveCursor has move change a publisher's cursor, and records that as this event.
func (l *Log) MoveCursor(ctx context.Context, event, name, reason string, position int64,
	move func(relay.Cursor, context.Context, int64) (map[string]string, error),
) error {
	if err := checkRepairReason(reason); err != nil {
		return err
	}
	if name == "" || name != ident.Clean(name, ident.MaxTag) {
		return vault.Invalid("publisher", "format", "This is not a publisher's name.")
	}
	return l.DB.Tx(ctx, func(ctx context.Context) error {
		details, err := move(relay.Cursor{DB: l.DB, Name: name}, ctx, position)
		if err != nil {
			return err
		}
		return l.recordRepair(ctx, event, reason, details)
	})
}

func checkRepairReason(reason string) error {
	if reason == "" || reason != ident.Clean(reason, 200) {
		return vault.Invalid("reason", "format", "Give a reason, on one line of at most 200 bytes.")
	}
	return nil
}

// recordRepair uses the realm "", since the chain and the publishers span all realms.
func (l *Log) recordRepair(ctx context.Context, event, reason string, details map[string]string) error {
	client := caller.From(ctx)
	client.Realm, details["reason"] = "", reason
	return l.DB.Record(caller.With(ctx, client), vault.Event{Type: event, Details: details})
}
