package auth

import (
	"context"
	"slices"

	"github.com/lintel-auth/auth/internal/kit"
	"github.com/lintel-auth/auth/store"
)

// These are the only answers to whether someone needs a second factor.

// needsMFA counts inheritance, or requiring it of admins would leave out those above them,
// and grants, or it would leave out those who have an admin's rights by another name.
func (a *Auth) needsMFA(u *kit.User) bool {
	return a.roleNeedsMFA(u.Role) || slices.ContainsFunc(u.Grants, func(grant string) bool {
		return slices.ContainsFunc(a.cfg.MFA.RequiredRoles, func(role string) bool { return a.grantReaches(u, grant, role) })
	})
}

func (a *Auth) roleNeedsMFA(role string) bool {
	return slices.ContainsFunc(a.cfg.MFA.RequiredRoles, a.cfg.Roles.Platform.For(role).Is)
}

// grantReaches reports whether a grant gives a right of the role's that cannot be had with
// one factor anyway: by the user's own role, or by one below that role.
func (a *Auth) grantReaches(u *kit.User, grant, role string) bool {
	roles := a.cfg.Roles.Platform
	guarded, granted := roles.For(role), roles.For(u.Role, grant)
	return slices.ContainsFunc(append(guarded.Permissions(), grant), func(p string) bool {
		return guarded.Can(p) && granted.Can(p) && !slices.ContainsFunc(roles.Names(), func(other string) bool {
			return (other == u.Role || guarded.Is(other)) && !a.roleNeedsMFA(other) && roles.For(other).Can(p)
		})
	})
}

func (a *Auth) tenantNeedsMFA(role string) bool {
	return slices.ContainsFunc(a.cfg.MFA.RequiredTenantRoles, a.cfg.Roles.Tenant.For(role).Is)
}

// owesFactor reports whether a session lacks the factor that its user needs, on the platform
// or in a tenant where they have this role.
func (a *Auth) owesFactor(u *kit.User, s *kit.Session, tenantRole string) bool {
	return !slices.Contains(s.Methods, kit.MethodMFA) && (a.needsMFA(u) || a.tenantNeedsMFA(tenantRole))
}

// mustHaveFactor reports whether any session of the user's could owe one, in whichever tenant.
func (a *Auth) mustHaveFactor(ctx context.Context, u *kit.User) (bool, error) {
	if needed := a.needsMFA(u); needed || len(a.cfg.MFA.RequiredTenantRoles) == 0 || !u.InTenants || a.kit.Store.Members == nil {
		return needed, nil
	}
	members, err := a.kit.Members(ctx, store.MemberQuery{UserID: u.ID})
	return slices.ContainsFunc(members, func(m store.Member) bool { return a.tenantNeedsMFA(m.Role) }), kit.Outage(err)
}
