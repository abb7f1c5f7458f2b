package auth

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/kit"
	"github.com/lintel-auth/auth/store"
	"github.com/lintel-auth/auth/token"
)

// maxTenantAccess keeps a token small. A refresh reaches the user's other tenants.
const maxTenantAccess = 10

// Subscription is what a tenant or a user is paying for.
type Subscription struct {
	Tier     string
	Products []string
	// ExpiresAt, if set, is when it lapses, also for tokens that were already issued.
	ExpiresAt time.Time
}

// SubscriptionQuery asks [Hooks.Subscriptions] about one user's tenants.
type SubscriptionQuery struct {
	User *User
	// TenantIDs has the active tenant first, if there is one, and ten at most.
	TenantIDs []string
}

// fillTenants puts the user's memberships in the claims. A session that has never had
// a tenant takes the user's default. One that has lost its tenant is left with none,
// or a client would retry its request in a tenant that it did not choose.
func (a *Auth) fillTenants(ctx context.Context, u *kit.User, s *kit.Session, c *token.Claims) (err error) {
	if !u.InTenants || a.kit.Store.Members == nil {
		return nil
	}
	var members []store.Member
	if s.TenantID != "" {
		members, err = a.kit.Store.Members.List(ctx, store.MemberQuery{UserID: u.ID, Limit: maxTenantAccess})
	} else if members, err = a.kit.Members(ctx, store.MemberQuery{UserID: u.ID}); len(members) > 0 {
		s.TenantID = defaultTenant(u, members)
	}
	if err != nil || len(members) == 0 {
		return kit.Outage(err)
	}
	if i := slices.IndexFunc(members, func(m store.Member) bool { return m.TenantID == s.TenantID }); i >= 0 {
		members[0], members[i] = members[i], members[0]
	} else if active, err := a.kit.Store.Members.Get(ctx, s.TenantID, u.ID); err == nil {
		members = slices.Insert(members, 0, active)
	} else if !errors.Is(err, store.ErrNotFound) {
		return kit.Outage(err)
	}
	for _, m := range members[:min(len(members), maxTenantAccess)] {
		// A role that needs a second factor is not shown without one. If it is the active
		// one, the whole token is good for enrolment alone.
		if m.TenantID == s.TenantID || slices.Contains(s.Methods, kit.MethodMFA) || !a.tenantNeedsMFA(m.Role) {
			c.TenantAccess = append(c.TenantAccess, token.TenantAccess{TenantID: m.TenantID, Role: m.Role})
		}
	}
	if members[0].TenantID == s.TenantID {
		c.TenantID, c.TenantRole = s.TenantID, members[0].Role
	}
	// Read before the host is asked, so that a change in between makes this token stale.
	c.TenantVersion, err = a.tenantVersion(ctx, c)
	return err
}

// defaultTenant is the one that the user last switched to, or else the first that they joined.
func defaultTenant(u *kit.User, members []store.Member) string {
	if slices.ContainsFunc(members, func(m store.Member) bool { return m.TenantID == u.LastTenant }) {
		return u.LastTenant
	}
	return slices.MinFunc(members, func(a, b store.Member) int { return a.JoinedAt.Compare(b.JoinedAt) }).TenantID
}

func tenantIDs(c *token.Claims) []string {
	ids := make([]string, len(c.TenantAccess))
	for i, t := range c.TenantAccess {
		ids[i] = t.TenantID
	}
	return ids
}

// tenantVersion sums the versions of the token's tenants, which only grow. It is
// negative if one is gone.
func (a *Auth) tenantVersion(ctx context.Context, c *token.Claims) (sum int64, err error) {
	if len(c.TenantAccess) == 0 {
		return 0, nil
	}
	if a.kit.Store.Tenants == nil {
		return -1, nil
	}
	tenants, err := a.kit.Store.Tenants.Get(ctx, tenantIDs(c)...)
	if err != nil || len(tenants) < len(c.TenantAccess) {
		return -1, kit.Outage(err)
	}
	for _, t := range tenants {
		sum += t.ClaimsVersion
	}
	return sum, nil
}

// fillSubscriptions asks the host, and leaves out what has lapsed.
func (a *Auth) fillSubscriptions(ctx context.Context, u *kit.User, c *token.Claims) error {
	if a.cfg.Hooks.Subscriptions == nil {
		return nil
	}
	found, err := a.cfg.Hooks.Subscriptions(ctx, SubscriptionQuery{User: a.publicUser(u), TenantIDs: tenantIDs(c)})
	if err != nil {
		return kit.Outage(err)
	}
	live := func(id string) (Subscription, bool) {
		s, ok := found[id]
		return s, ok && (s.ExpiresAt.IsZero() || s.ExpiresAt.After(a.kit.Now()))
	}
	for i := range c.TenantAccess {
		if s, ok := live(c.TenantAccess[i].TenantID); ok {
			c.TenantAccess[i].Tier, c.TenantAccess[i].Products = s.Tier, s.Products
		}
	}
	if s, ok := live(c.TenantID); ok {
		c.Subscription, c.Products = &token.Subscription{Tier: s.Tier}, s.Products
		if !s.ExpiresAt.IsZero() {
			c.Subscription.ExpiresAt = s.ExpiresAt.Unix()
		}
	}
	return nil
}

// switchTenant makes one of the user's tenants the session's active one.
func (a *Auth) switchTenant(ctx context.Context, s *kit.Session, id string) error {
	refusal := autherr.ErrForbidden.WithMessage("You are not a member of that tenant.")
	if !kit.IsID(id) || a.kit.Store.Members == nil {
		return refusal
	}
	_, err := a.kit.Store.Members.Get(ctx, id, s.UserID)
	s.TenantID = id
	return kit.Missing(err, refusal)
}

// rememberTenant makes a tenant that a session has switched to the user's default. The tokens
// have been issued by then: one that a hook refuses would fail every sign-in.
func (a *Auth) rememberTenant(ctx context.Context, u *kit.User, id string) {
	if id == "" || u.LastTenant == id {
		return
	}
	_, err := a.kit.UpdateUser(ctx, u.Realm, u.ID, func(u *kit.User) error {
		u.LastTenant = id
		return nil
	})
	if err != nil {
		a.kit.Log.WarnContext(ctx, "lintel: a user's default tenant was not changed", "user_id", u.ID, "error", err)
	}
}
