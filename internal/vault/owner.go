package vault

import (
	"context"
	"slices"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/rbac"
	"github.com/lintel-auth/auth/store"
)

// ErrCannotOwn refuses ownership to a user who is disabled or gone.
var ErrCannotOwn = autherr.ErrConflict.WithMessage("Someone who cannot sign in cannot be made an owner.")

// standing says whether a member can sign in.
type standing int

const (
	gone standing = iota // erased, or deleted from the host's own table
	disabled
	able
)

// standings returns the standing of the members' users, by ID.
func (k *DB) standings(ctx context.Context, members []store.Member) (map[string]standing, error) {
	records, err := k.userRecords(ctx, userIDs(members))
	of := make(map[string]standing, len(records))
	for id, r := range records {
		if of[id] = able; r.Disabled || k.stranded(r) {
			of[id] = disabled
		}
	}
	return of, err
}

// stranded reports whether a user has lost their only way in to the owner of the address.
func (k *DB) stranded(r store.User) bool {
	if r.EmailIndex+r.UsernameIndex+r.PhoneIndex != "" {
		return false
	}
	u, err := k.OpenUser(r)
	return err == nil && u.Released && u.Identities+u.Passkeys == 0
}

// Owners are those of one tenant.
type Owners struct {
	All      []store.Member
	standing map[string]standing
}

// Owners returns a tenant's.
func (k *DB) Owners(ctx context.Context, tenantID string) (Owners, error) {
	owners, err := k.ownersOf(ctx, []string{tenantID})
	return owners[tenantID], err
}

func (k *DB) ownersOf(ctx context.Context, tenantIDs []string) (map[string]Owners, error) {
	members, err := k.membersOf(ctx, tenantIDs, rbac.Owner)
	if err != nil {
		return nil, err
	}
	var all []store.Member
	for _, some := range members {
		all = append(all, some...)
	}
	of, err := k.standings(ctx, all)
	owners := make(map[string]Owners, len(members))
	for id, some := range members {
		owners[id] = Owners{some, of}
	}
	return owners, err
}

// Able reports whether this owner can sign in.
func (o Owners) Able(userID string) bool { return o.standing[userID] == able }

// AnyAble reports whether an owner other than the user, who may be "", can sign in.
func (o Owners) AnyAble(but string) bool {
	return slices.ContainsFunc(o.All, func(m store.Member) bool { return m.UserID != but && o.Able(m.UserID) })
}

// keep refuses to take an owner's role if they are the last who can sign in, or are
// disabled and the only one, since enabling them would mend the tenant.
func (o Owners) keep(leaving store.Member) error {
	s := o.standing[leaving.UserID]
	if (s == able && !o.AnyAble(leaving.UserID)) || (s == disabled && len(o.All) == 1) {
		return autherr.ErrLastOwner.WithDetail("tenant_id", leaving.TenantID)
	}
	return nil
}

// KeepOwner refuses to take the role of a locked tenant's last owner. Those who cannot
// sign in are no replacement for one who can.
func (k *DB) KeepOwner(ctx context.Context, leaving store.Member) error {
	if leaving.Role != rbac.Owner {
		return nil
	}
	owners, err := k.Owners(ctx, leaving.TenantID)
	if err != nil {
		return err
	}
	return owners.keep(leaving)
}
