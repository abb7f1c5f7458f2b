package tenant

import (
	"context"
	"slices"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/vault"
	"github.com/lintel-auth/auth/rbac"
	"github.com/lintel-auth/auth/store"
)

// Transfer makes a member who can sign in an owner, and gives the caller the highest role
// below that. It needs an owner, and is sensitive. From the host, every other owner steps down.
func (ms Members) Transfer(ctx context.Context, userID string) error {
	return ms.t.write(ctx, ms.id, need{recent: true}, func(ctx context.Context, ac access) error {
		if ac.reaches(rbac.Owner) != nil {
			return autherr.ErrForbidden.WithDetail("required_tenant_role", rbac.Owner)
		}
		if ac.User != nil && ac.User.ID == userID {
			return autherr.ErrConflict.WithMessage("You own this tenant already.")
		}
		heir, err := ms.t.member(ctx, ms.id, userID)
		if err != nil {
			return err
		}
		owners, err := ms.t.core.Owners(ctx, ms.id)
		if err != nil {
			return err
		}
		if heir.Role == rbac.Owner && !owners.Able(userID) {
			return vault.ErrCannotOwn
		}
		return ms.handOver(ctx, ac, heir, slices.DeleteFunc(owners.All, func(m store.Member) bool {
			return m.UserID == userID || (ac.User != nil && m.UserID != ac.User.ID)
		}))
	})
}

func (ms Members) handOver(ctx context.Context, ac access, heir store.Member, leaving []store.Member) error {
	ids := []string{heir.UserID}
	for _, m := range leaving {
		ids = append(ids, m.UserID)
	}
	err := ms.t.core.LockUsers(ctx, ac.tenant.Realm, ids)
	if err == nil && heir.Role != rbac.Owner {
		err = ms.assign(ctx, ac, heir, rbac.Owner)
	}
	for _, m := range leaving {
		if err == nil {
			err = ms.assign(ctx, ac, m, belowOwner(ac.roles))
		}
	}
	return err
}

// belowOwner returns, of the roles below owner, the one that covers the most others, or "".
func belowOwner(roles *rbac.Set) string {
	for _, role := range slices.Backward(vault.RolesWithin(roles, rbac.Owner)) {
		if role != rbac.Owner {
			return role
		}
	}
	return ""
}

// AppointOwner makes a member the owner of a tenant that has no owner who can sign in,
// and is autherr.ErrConflict for any other tenant. The earlier owners keep their role.
//
// From [Tenants.As] it is for a platform administrator, who need not be a member and
// cannot name themself. It needs rbac.UsersSetRole of their platform role, and is sensitive.
func (ms Members) AppointOwner(ctx context.Context, userID string) (err error) {
	var admin *vault.User
	if ms.t.asUser {
		if ctx, admin, err = ms.t.core.Accounts.Admin(ms.t.claims).MayGovern(ctx, rbac.UsersSetRole); err != nil {
			return err
		}
		if admin.ID == userID {
			return autherr.ErrForbidden.WithMessage("Administrators cannot do this to their own account.")
		}
	}
	// The administrator has the host's authority here, whatever their role in the tenant.
	return ms.t.locked(ctx, vault.SignedIn{}, ms.id, need{}, func(ctx context.Context, ac access) error {
		owners, err := ms.t.core.Owners(ctx, ms.id)
		if err != nil {
			return err
		}
		if owners.AnyAble("") {
			return autherr.ErrConflict.WithMessage("This tenant has an owner who can sign in.")
		}
		m, err := ms.t.member(ctx, ms.id, userID)
		if err != nil {
			return err
		}
		ac.User = admin
		return ms.assign(ctx, ac, m, rbac.Owner)
	})
}
