// Package limit counts attempts in the store, so that limits hold across nodes.
package limit

import (
	"context"
	"net/netip"
	"sync"
	"time"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/store"
)

// Rule is one limit. A rule with no Count allows everything.
type Rule struct {
	Count  int
	Window time.Duration
	// Locks makes the last allowed attempt start a full Window of refusal, and
	// makes that refusal ACCOUNT_LOCKED.
	Locks bool
}

// Limiter applies rules.
type Limiter struct {
	counters store.CounterStore
	now      func() time.Time

	mu    sync.Mutex
	lines map[string]*line
	owed  map[string]debt
}

// New returns a limiter on these counters.
func New(counters store.CounterStore, now func() time.Time) *Limiter {
	return &Limiter{counters: counters, now: now, lines: map[string]*line{}, owed: map[string]debt{}}
}

// Allow counts one use of key, or refuses it. An empty key is not limited.
func (l *Limiter) Allow(ctx context.Context, key string, r Rule) error {
	if r.Count <= 0 || key == "" {
		return nil
	}
	_, refusal, err := l.take(ctx, key, r)
	if err != nil {
		return err
	}
	return refusal
}

func (l *Limiter) take(ctx context.Context, key string, r Rule) (count store.Count, refusal, err error) {
	if err := l.repay(ctx, key); err != nil {
		return count, nil, autherr.From(err)
	}
	a := store.Attempt{Key: key, Limit: r.Count, Window: r.Window, Now: l.now()}
	if r.Locks {
		a.Hold = r.Window
	}
	count, allowed, err := l.counters.Take(ctx, a)
	switch {
	case err != nil:
		return count, nil, autherr.From(err)
	case allowed:
		return count, nil, nil
	case r.Locks:
		return count, autherr.ErrAccountLocked.WithRetryAfter(count.ResetAt.Sub(a.Now)), nil
	}
	return count, autherr.ErrRateLimited.WithRetryAfter(count.ResetAt.Sub(a.Now)), nil
}

// Network names what one client can be assumed to control: an IPv4 address or an
// IPv6 /64. It is empty for the zero address.
func Network(ip netip.Addr) string {
	ip = ip.Unmap().WithZone("")
	switch {
	case ip.Is4():
		return ip.String()
	case ip.Is6():
		return netip.PrefixFrom(ip, 64).Masked().String()
	}
	return ""
}
