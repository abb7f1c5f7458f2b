package auth

import (
	"cmp"

	"github.com/lintel-auth/auth/internal/kit"
	"github.com/lintel-auth/auth/rbac"
)

// RoleConfig holds the two role sets. They are apart because anyone may come to own
// a tenant: a tenant role never gives a platform permission.
type RoleConfig struct {
	// Platform defaults to rbac.PlatformRoles.
	Platform *rbac.Set
	// Default is a new user's platform role. Default "user".
	Default string
	// Tenant defaults to rbac.TenantRoles. It must have the role rbac.Owner.
	Tenant *rbac.Set
}

// AdminConfig says what administrators may do through [Users.As].
type AdminConfig struct {
	// EditAddresses allows [Users.Update]. Whoever can change a user's address can take
	// their account.
	EditAddresses bool
	// NoReauth lets a session of any age make the calls that are sensitive.
	NoReauth bool
}

func (s *settings) checkRoles(m *mistakes) {
	r := &s.Roles
	var err error
	if r.Platform == nil {
		r.Platform, err = rbac.New(rbac.PlatformRoles())
		m.wrap("Roles.Platform", err)
	}
	if r.Tenant == nil {
		r.Tenant, err = rbac.New(rbac.TenantRoles())
		m.wrap("Roles.Tenant", err)
	}
	r.Default = cmp.Or(r.Default, "user")
	need := func(field string, set *rbac.Set, roles ...string) {
		for _, role := range roles {
			if !set.Has(role) {
				m.add(field, "the role %q is not among %v", role, set.Names())
			}
		}
	}
	need("Roles.Default", r.Platform, r.Default)
	need("Roles.Tenant", r.Tenant, rbac.Owner)
	need("MFA.RequiredRoles", r.Platform, s.MFA.RequiredRoles...)
	need("MFA.RequiredTenantRoles", r.Tenant, s.MFA.RequiredTenantRoles...)
}

func (a *Auth) rights(u *kit.User) rbac.Rights { return a.cfg.Roles.Platform.For(u.Role, u.Grants...) }
