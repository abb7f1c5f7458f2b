package auth

import (
	"context"
	"slices"

	"github.com/lintel-auth/auth/internal/caller"
	"github.com/lintel-auth/auth/internal/kit"
	"github.com/lintel-auth/auth/internal/limit"
	"github.com/lintel-auth/auth/sender"
	"github.com/lintel-auth/auth/token"
)

// counterKey names a counter without revealing what it counts.
func (a *Auth) counterKey(parts ...string) string {
	return a.kit.Keys.Index.Index(append([]string{"counter"}, parts...)...)
}

// ipKey leaves out the realm, so that a client gains nothing by trying many.
func (a *Auth) ipKey(ctx context.Context, purpose string) string {
	network := limit.Network(caller.From(ctx).IP)
	if network == "" {
		return ""
	}
	return a.counterKey(purpose, "ip", network)
}

// lockKey counts failures by account, whichever identifier was used.
func (a *Auth) lockKey(userID string) string { return a.counterKey("lock", "user", userID) }

func (a *Auth) limitRequest(ctx context.Context, c *token.Claims) error {
	return a.kit.Limiter.Allow(ctx, a.counterKey("request", c.Realm, string(c.Type), c.Subject), a.cfg.rules.requests)
}

func (a *Auth) unknownLockKey(realm string, at address) string {
	return a.counterKey("lock", realm, string(at.kind), at.value)
}

func (a *Auth) checksKey(event, lockKey string) string { return a.counterKey("checks", event, lockKey) }

func (a *Auth) clearCounters(ctx context.Context, keys ...string) error {
	for _, key := range keys {
		if err := a.kit.Store.Counters.Clear(ctx, key); err != nil {
			return kit.Outage(err)
		}
	}
	return nil
}

// addressKeys lists the counters that are named after the user's addresses, and that
// strangers can therefore use up.
func (a *Auth) addressKeys(u *kit.User) (keys []string) {
	for _, channel := range []sender.Channel{sender.ChannelEmail, sender.ChannelSMS, sender.ChannelWhatsApp} {
		for _, c := range kit.Credentials {
			if d := (delivery{channel: channel, to: u.Identifier(kindOf(channel)), purpose: c.Name}); c.Sent && d.to != "" {
				keys = append(keys, a.cooldownKey(u.Realm, d), a.recipientKey(d), a.reserveKey(u.Realm, d, u),
					a.codeLockKey(u.Realm, CodePurpose(c.Name), d.to))
			}
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(keys)))
}

// passwordKeys lists the counters that someone who knows the user's password can use up.
func (a *Auth) passwordKeys(userID string) []string {
	keys := []string{a.lockKey(userID), a.checksKey("login.failed", a.lockKey(userID)), a.checksKey("reauth.failed", a.lockKey(userID))}
	for _, purpose := range []string{kit.PurposeMFA, kit.PurposeReauth, kit.PurposeEnrol, kit.PurposeChangeEmail} {
		keys = append(keys, a.askerKey(purpose, userID))
	}
	return keys
}

// liftAfterCommit clears counters that no longer say anything about the account's holder.
func (a *Auth) liftAfterCommit(ctx context.Context, u *kit.User, keys ...string) {
	a.kit.AfterCommit(ctx, func(ctx context.Context) {
		if err := a.clearCounters(ctx, keys...); err != nil {
			a.kit.Log.WarnContext(ctx, "lintel: a lockout was not lifted", "user_id", u.ID, "error", err)
		}
	})
}
