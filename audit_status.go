package auth

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/lintel-auth/auth/internal/chain"
	"github.com/lintel-auth/auth/internal/kit"
	"github.com/lintel-auth/auth/internal/relay"
	"github.com/lintel-auth/auth/store"
)

// AuditStatus says whether chaining, retention and publishing are moving.
type AuditStatus struct {
	// Wait is the age of the oldest event that has yet to join the chain.
	Wait time.Duration
	// Break, if not nil, stops chaining or retention until [Audit.Anchor] is called.
	Break      *AuditBreak
	Publishers map[string]PublisherStatus
}

// PublisherStatus says how far behind a publisher is.
type PublisherStatus struct {
	// Lag is how many chained events it has yet to take, and Next is the position of the first, or 0.
	Lag, Next int64
	// Wait is the age of the oldest event that it has yet to take, chained or not.
	Wait time.Duration
	// Problem, if set, says why Lag and Next are unknown. A cursor that is "missing", "unreadable"
	// or "ahead" of the log needs [Audit.Resume]. "chain" points to the status's Break.
	Problem string
}

// Status reports on the chain, on this node's publishers, and on any others that are named. It
// reads a few rows, so it sees only the breaks that stop something; [Audit.Verify] finds the rest.
func (au Audit) Status(ctx context.Context, publishers ...string) (*AuditStatus, error) {
	k := au.a.kit
	age := func(first store.Event) time.Duration { return max(k.Now().Sub(first.At), 0) }
	s := &AuditStatus{Publishers: map[string]PublisherStatus{}}
	pending, err := k.Store.Log.Pending(ctx, 1)
	if err != nil {
		return nil, kit.Outage(err)
	}
	if len(pending) > 0 {
		s.Wait = age(pending[0])
	}
	ends, err := k.Chain().Ends(ctx)
	if err == nil {
		err = k.Chain().CheckStart(ctx, ends)
	}
	if b := chain.AsBreak(err); b != nil {
		s.Break = &AuditBreak{Problem: b.Kind, Position: b.Position, EventID: b.EventID}
	} else if err != nil {
		return nil, kit.Outage(err)
	}
	for _, name := range slices.AppendSeq(slices.Clone(publishers), maps.Keys(au.a.cfg.Audit.Publishers)) {
		b, err := relay.Cursor{Kit: k, Name: name}.Backlog(ctx, 1)
		p := PublisherStatus{Lag: b.Count, Wait: s.Wait}
		switch lost, _ := errors.AsType[relay.Lost](err); {
		case lost != "":
			p.Problem = string(lost)
		case chain.AsBreak(err) != nil:
			p.Problem = "chain"
		case err != nil:
			return nil, kit.Outage(err)
		case len(b.First) > 0:
			p.Next, p.Wait = b.First[0].Position, age(b.First[0])
		}
		s.Publishers[name] = p
	}
	return s, nil
}

// Lag returns how many chained events each publisher has yet to take. It stays at 0 while
// chaining itself is held up, which [Audit.Status] shows.
func (au Audit) Lag(ctx context.Context) (map[string]int64, error) {
	if _, err := au.a.kit.Chain().Ends(ctx); err != nil {
		return nil, kit.Outage(err)
	}
	lag := map[string]int64{}
	for _, r := range au.a.relays {
		b, err := r.Backlog(ctx, 0)
		if err != nil {
			return nil, kit.Outage(err)
		}
		lag[r.Name] = b.Count
	}
	return lag, nil
}
