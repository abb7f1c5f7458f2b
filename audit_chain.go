package auth

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/lintel-auth/auth/events"
	"github.com/lintel-auth/auth/internal/chain"
	"github.com/lintel-auth/auth/internal/ident"
	"github.com/lintel-auth/auth/internal/kit"
	"github.com/lintel-auth/auth/internal/relay"
)

// AuditConfig configures the event log.
type AuditConfig struct {
	// Retention is how long events are kept, published or not. Default 365 days, or Off.
	Retention time.Duration
	// Publishers get every event. The name keys a cursor in the store: a new one starts
	// at the end of the log, and a known one goes on where it stopped.
	Publishers map[string]events.Publisher
	// Interval is how often this node chains and publishes new events. Default half a
	// second; with Off, another node or [Audit.Flush] must.
	Interval time.Duration
}

func (s *settings) checkAudit(m *mistakes) {
	c := &s.Audit
	if optional(m, "Audit.Retention", &c.Retention, 365*day); c.Retention > 0 && c.Retention < time.Hour {
		m.add("Audit.Retention", "must be at least an hour, not %s", c.Retention)
	}
	optional(m, "Audit.Interval", &c.Interval, 500*time.Millisecond)
	for name, p := range c.Publishers {
		if p == nil || name == "" || name != ident.Clean(name, maxLocale) {
			m.add("Audit.Publishers", "%q must be a short name, with a publisher that is not nil", name)
		}
	}
	optional(m, "PurgeAfter", &s.PurgeAfter, 30*day)
}

func (a *Auth) openRelays(ctx context.Context) error {
	for _, name := range slices.Sorted(maps.Keys(a.cfg.Audit.Publishers)) {
		r, err := relay.New(ctx, a.kit, name, a.cfg.Audit.Publishers[name])
		if err != nil {
			return fmt.Errorf("auth: publisher %s: %w", name, err)
		}
		a.relays = append(a.relays, r)
	}
	return nil
}

func (a *Auth) followLog() {
	if every := a.cfg.Audit.Interval; every > 0 {
		a.kit.Every(every, "event chain", a.kit.Chain().Extend)
		for _, r := range a.relays {
			a.kit.Every(every, "publisher "+r.Name, r.Tick)
		}
	}
}

func (a *Auth) trimLog(ctx context.Context) error {
	if a.cfg.Audit.Retention == 0 {
		return nil
	}
	return a.kit.Chain().Trim(ctx, a.kit.Now().Add(-a.cfg.Audit.Retention))
}

// Flush chains and publishes the events that are waiting, as happens by itself every
// Audit.Interval. It leaves a publisher alone while another node is serving it.
func (au Audit) Flush(ctx context.Context) error {
	errs := []error{au.a.kit.Chain().Extend(ctx)}
	for _, r := range au.a.relays {
		errs = append(errs, r.Run(ctx))
	}
	return kit.Outage(errors.Join(errs...))
}

// Checkpoint is a position in the chain with its hash, as text. Kept outside the
// database, it shows whether the log was later cut back or replaced by an older copy.
type Checkpoint string

func checkpointOf(l chain.Link) Checkpoint {
	return Checkpoint(fmt.Sprintf("lc1:%d:%x", l.Position, l.Hash))
}

func (c Checkpoint) link() (l chain.Link, err error) {
	if c == "" {
		return l, nil
	}
	text := strings.TrimSpace(string(c))
	position, hash, _ := strings.Cut(strings.TrimPrefix(text, "lc1:"), ":")
	l.Position, _ = strconv.ParseInt(position, 10, 64)
	l.Hash, _ = hex.DecodeString(hash)
	if string(checkpointOf(l)) != text || l.Position < 0 || (l.Position > 0 && len(l.Hash) != 32) {
		err = kit.Invalid("checkpoint", "format", `A checkpoint looks like "lc1:42:" and 64 hexadecimal digits.`)
	}
	return l, err
}

// Checkpoint returns the chain's present end, without verifying what lies before.
func (au Audit) Checkpoint(ctx context.Context) (Checkpoint, error) {
	ends, err := au.a.kit.Chain().Ends(ctx)
	if err != nil {
		return "", kit.Outage(err)
	}
	return checkpointOf(ends.Head), nil
}

// AuditVerdict is the verdict on the event log.
type AuditVerdict struct {
	// Intact says that nothing is wrong. Otherwise Problem says what is.
	Intact bool `json:"intact"`
	// Anchored says that every break is among Breaks, and that the rest of the chain is sound.
	Anchored bool `json:"anchored,omitempty"`
	// Events is how many the chain vouches for, and Checkpoint is its end, if it is intact or anchored.
	Events     int64      `json:"events"`
	Checkpoint Checkpoint `json:"checkpoint,omitempty"`

	// Problem is "edited", "removed", "reordered", or "rewritten" for a chain that is not
	// the one that the checkpoint or the store's own record of its ends describes.
	Problem string `json:"problem,omitempty"`
	// Position and EventID name the first entry with the problem, as far as they are known.
	// A break that has no anchor is named ahead of those that have.
	Position int64  `json:"position,omitempty"`
	EventID  string `json:"event_id,omitempty"`

	// Breaks are those that [Audit.Anchor] put on record, until retention removes the record.
	Breaks []AuditBreak `json:"breaks,omitempty"`
}

// Verify reads the whole chain. since, if not empty, is an earlier checkpoint. An error
// means that there is no verdict.
func (au Audit) Verify(ctx context.Context, since Checkpoint) (*AuditVerdict, error) {
	checkpoint, err := since.link()
	if err != nil {
		return nil, err
	}
	head, count, err := au.a.kit.Chain().Verify(ctx, checkpoint)
	broken := chain.AsBreak(err)
	if err != nil && broken == nil {
		return nil, kit.Outage(err)
	}
	anchors, err := au.a.kit.Chain().Anchors(ctx)
	if err != nil {
		return nil, kit.Outage(err)
	}
	v := &AuditVerdict{Breaks: breaksOf(anchors)}
	if broken == nil {
		v.Intact, v.Anchored, v.Events, v.Checkpoint = len(anchors) == 0, len(anchors) > 0, count, checkpointOf(head)
	}
	if v.Anchored {
		broken = &anchors[0].Break
	}
	if broken != nil {
		v.Problem, v.Position, v.EventID = broken.Kind, broken.Position, broken.EventID
	}
	return v, nil
}
