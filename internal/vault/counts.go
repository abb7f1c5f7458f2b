package vault

import (
	"maps"
	"math/rand/v2"
	"sync"
	"sync/atomic"
)

// Counts is what one node has done since it started.
type Counts struct {
	Registrations, Logins, Lockouts, Exports, Deletions atomic.Uint64
	UserTokens, ServiceTokens                           atomic.Uint64
	Refreshes, FailedRefreshes                          atomic.Uint64
	CacheHits                                           Striped
	CacheMisses                                         atomic.Uint64

	mu           sync.Mutex
	failedLogins map[string]uint64
}

// newFailureCounts has every reason that is counted by name. Hooks have codes of their own.
func newFailureCounts() map[string]uint64 {
	return map[string]uint64{
		"INVALID_CREDENTIALS": 0, "INVALID_CODE": 0, "INVALID_LINK": 0, "ACCOUNT_LOCKED": 0,
		"ACCOUNT_DISABLED": 0, "CAPTCHA_REQUIRED": 0, "EMAIL_NOT_VERIFIED": 0, "OTHER": 0,
	}
}

func (c *Counts) event(e Event) {
	switch e.Type {
	case "user.created":
		c.Registrations.Add(1)
	case "login":
		c.Logins.Add(1)
		c.UserTokens.Add(1)
	case "reauth":
		c.UserTokens.Add(1)
	case "service.token_issued":
		c.ServiceTokens.Add(1)
	case "user.locked":
		c.Lockouts.Add(1)
	case "user.exported":
		c.Exports.Add(1)
	case "user.deleted":
		c.Deletions.Add(1)
	case "login.failed":
		c.mu.Lock()
		defer c.mu.Unlock()
		if c.failedLogins == nil {
			c.failedLogins = newFailureCounts()
		}
		reason := e.Details["reason"]
		if _, known := c.failedLogins[reason]; !known {
			reason = "OTHER"
		}
		c.failedLogins[reason]++
	}
}

// FailedLogins returns the failures by reason.
func (c *Counts) FailedLogins() map[string]uint64 {
	c.mu.Lock()
	defer c.mu.Unlock()
	counts := newFailureCounts()
	maps.Copy(counts, c.failedLogins)
	return counts
}

// Striped is a counter that many cores can add to without sharing a cache line.
type Striped [16]struct {
	n atomic.Uint64
	_ [56]byte
}

// Inc adds one.
func (s *Striped) Inc() { s[rand.Uint32()%16].n.Add(1) } //nolint:gosec // only spreads the load

// Load returns the sum.
func (s *Striped) Load() (sum uint64) {
	for i := range s {
		sum += s[i].n.Load()
	}
	return sum
}
