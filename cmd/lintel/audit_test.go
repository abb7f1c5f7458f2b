package main

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/authenv"
	"github.com/lintel-auth/auth/events"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
)

// stuckNode is an application whose publisher "crm" has refused the second of three events for an hour.
func (s shell) stuckNode() auth.Audit {
	env := Must(authenv.Load(s.t.Context(), s.getenv))
	env.Config.Now = func() time.Time { return time.Now().Add(-time.Hour) }
	env.Config.Audit = auth.AuditConfig{Interval: auth.Off, Publishers: map[string]events.Publisher{
		"crm": events.Subscriber(func(_ context.Context, e events.Event) error {
			return map[int64]error{2: errors.New("refused")}[e.Position]
		}),
	}}
	a := Must(auth.New(s.t.Context(), env.Config))
	s.t.Cleanup(func() { a.Close(); env.Close() })
	for range 3 {
		Must(0, a.Audit().Record(s.t.Context(), auth.NewEvent{Type: "app.n"}))
	}
	s.run(0, "doctor", "warning  audit", "to join the chain")
	Equal(s.t, a.Audit().Flush(s.t.Context()) != nil, true)
	return a.Audit()
}

func TestSkippingAndResumingNeedOnlyThePublishersName(t *testing.T) {
	t.Parallel()
	s := onPostgres(t)
	log := s.stuckNode()
	s.run(0, "doctor", "ok       audit", "warning  publisher crm is 2 events behind", "at position 2")
	s.run(2, "audit skip crm 2", "--reason")
	s.run(2, "audit skip crm two --reason bug", "not a position")
	s.run(1, "audit skip crm 3 --reason bug", "next event")
	s.run(0, "audit skip crm 2 --reason bug --json", `"after": 2`)
	Is(t, log.Flush(t.Context()), nil)
	s.run(0, "doctor", "ok       publisher crm is 0")

	s.sql(`DELETE FROM lintel.marks WHERE name = 'publisher crm'`)
	s.run(1, "doctor", "The cursor of crm is missing")
	s.run(0, "audit resume crm 3 --reason slip", "after position 3")
	Is(t, log.Flush(t.Context()), nil)
}

func TestAnchoringABrokenChain(t *testing.T) {
	t.Parallel()
	s := onPostgres(t)
	s.stuckNode()
	s.run(0, "audit anchor --reason none --json", `"breaks": []`)
	s.sql(`DELETE FROM lintel.marks WHERE name = 'chain'; DELETE FROM lintel.events WHERE position = 2`)
	s.run(1, "doctor", "failed   audit", "lintel audit anchor", "crm waits")
	s.run(1, "audit verify", "tampered")
	s.run(0, "audit anchor --reason slip", "ends was deleted", "removed at position 2")
	s.run(0, "audit verify", "breaks on record", "removed at position 2", "sound: 4 events", "Checkpoint: lc1:5:")
	s.run(0, "audit verify --json", `"intact": false`, `"anchored": true`)
	s.run(0, "doctor", "ok       audit")
}
