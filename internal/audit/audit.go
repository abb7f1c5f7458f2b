// Package audit reads, chains, publishes and repairs the event log.
package audit

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/lintel-auth/auth/events"
	"github.com/lintel-auth/auth/internal/audit/relay"
	"github.com/lintel-auth/auth/internal/vault"
)

// Log is the event log of one installation.
type Log struct {
	DB         *vault.DB
	Retention  time.Duration
	Publishers map[string]events.Publisher
	// Interval is how often this node chains and publishes, if it does.
	Interval time.Duration

	relays []*relay.Relay
}

// OpenRelays prepares a relay for each publisher.
func (l *Log) OpenRelays(ctx context.Context) error {
	for _, name := range slices.Sorted(maps.Keys(l.Publishers)) {
		r, err := relay.New(ctx, l.DB, name, l.Publishers[name])
		if err != nil {
			return fmt.Errorf("auth: publisher %s: %w", name, err)
		}
		l.relays = append(l.relays, r)
	}
	return nil
}

// FollowLog starts chaining and publishing in the background.
func (l *Log) FollowLog() {
	if every := l.Interval; every > 0 {
		l.DB.Every(every, "event chain", l.DB.Chain().Extend)
		for _, r := range l.relays {
			l.DB.Every(every, "publisher "+r.Name, r.Tick)
		}
	}
}

// TrimLog deletes the events that are past their retention.
func (l *Log) TrimLog(ctx context.Context) error {
	if l.Retention == 0 {
		return nil
	}
	return l.DB.Chain().Trim(ctx, l.DB.Now().Add(-l.Retention))
}

// Flush chains and publishes the events that are waiting.
func (l *Log) Flush(ctx context.Context) error {
	errs := []error{l.DB.Chain().Extend(ctx)}
	for _, r := range l.relays {
		errs = append(errs, r.Run(ctx))
	}
	return vault.Outage(errors.Join(errs...))
}

// Lag returns how many chained events each publisher has yet to take.
func (l *Log) Lag(ctx context.Context) (map[string]int64, error) {
	if _, err := l.DB.Chain().Ends(ctx); err != nil {
		return nil, vault.Outage(err)
	}
	lag := map[string]int64{}
	for _, r := range l.relays {
		b, err := r.Backlog(ctx, 0)
		if err != nil {
			return nil, vault.Outage(err)
		}
		lag[r.Name] = b.Count
	}
	return lag, nil
}
