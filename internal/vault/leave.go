package vault

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/rbac"
	"github.com/lintel-auth/auth/store"
)

var errTenantsChanged = autherr.ErrConflict.WithMessage("The user's tenants changed meanwhile. Try again.")

// LeaveTenants takes a user who is being removed out of every tenant, and deletes
// those that have no one else. If they are the last owner of one with other members
// it fails, or with succeed makes the longest-standing of the highest who can sign in an owner.
//
// It locks only the tenants whose ownership is at stake. In the others the user's own
// lock is enough, since SetMember takes it.
func (k *DB) LeaveTenants(ctx context.Context, u, actor *User, succeed bool) error {
	if k.Store.Members == nil {
		return nil
	}
	memberships, held, err := k.stakes(ctx, u)
	if err == nil {
		err = batched(ctx, k.Store.Tenants, held, store.TenantBatcher.LockAll, func(ctx context.Context, id string) error {
			return k.Store.Tenants.Update(ctx, id, func(*store.Tenant) error { return nil })
		})
	}
	// Anyone can sign up with an address, and must not void its owner's invitations.
	if err == nil && u.EmailIndex != "" && u.Holds(Email) && k.Store.Invitations != nil {
		err = k.Store.Invitations.DeleteAll(ctx, u.EmailIndex)
	}
	if err != nil || len(memberships) == 0 {
		return Outage(err)
	}
	d, err := k.planDeparture(ctx, u, held, succeed)
	if err == nil {
		err = k.DeleteTenants(ctx, actor, d.empty...)
	}
	if err == nil {
		err = k.staleUsers(ctx, append(userIDs(d.heirs), u.ID))
	}
	if err == nil {
		err = k.bequeath(ctx, u.Realm, d)
	}
	if err != nil {
		return err
	}
	return k.unseat(ctx, u, actor, held)
}

// CheckLeaving returns ErrLastOwner, with the tenant's ID, if LeaveTenants would now
// refuse without succeed. It locks and changes nothing.
func (k *DB) CheckLeaving(ctx context.Context, u *User) error {
	if k.Store.Members == nil {
		return nil
	}
	_, atStake, err := k.stakes(ctx, u)
	if err == nil {
		_, err = k.planDeparture(ctx, u, atStake, false)
	}
	return err
}

// stakes returns the user's memberships, and in ascending order those of their tenants
// that they own or that no one owns.
func (k *DB) stakes(ctx context.Context, u *User) (memberships []store.Member, atStake []string, err error) {
	if memberships, err = k.Members(ctx, store.MemberQuery{UserID: u.ID}); err != nil {
		return nil, nil, err
	}
	notOwned := slices.DeleteFunc(slices.Clone(memberships), func(m store.Member) bool { return m.Role == rbac.Owner })
	othersOwn := map[string]bool{}
	err = batched(ctx, k.Store.Members, tenantIDs(notOwned), func(b store.MemberBatcher, ctx context.Context, ids []string) error {
		owners, err := b.ListAll(ctx, ids, rbac.Owner)
		for _, m := range owners {
			othersOwn[m.TenantID] = true
		}
		return err
	}, func(ctx context.Context, id string) error {
		n, err := k.Store.Members.Count(ctx, id, rbac.Owner)
		othersOwn[id] = n > 0
		return err
	})
	for _, m := range memberships {
		if !othersOwn[m.TenantID] {
			atStake = append(atStake, m.TenantID)
		}
	}
	return memberships, atStake, err
}

// departure is what becomes of the tenants that a user leaves with no owner who can sign in.
type departure struct {
	// empty are those that have no one else.
	empty []string
	// heirs has a member of each that is handed on. One who is disabled inherits
	// nothing, and is only the reason that the tenant is kept.
	heirs    []store.Member
	standing map[string]standing
}

func (k *DB) planDeparture(ctx context.Context, u *User, ids []string, succeed bool) (d departure, err error) {
	owners, err := k.ownersOf(ctx, ids)
	if err != nil {
		return d, err
	}
	ids = slices.DeleteFunc(slices.Clone(ids), func(id string) bool { return owners[id].AnyAble(u.ID) })
	lines, err := k.membersOf(ctx, ids, "")
	if err != nil {
		return d, err
	}
	var leaving []store.Member
	for _, id := range ids {
		if i := slices.IndexFunc(lines[id], func(m store.Member) bool { return m.UserID == u.ID }); i >= 0 {
			leaving = append(leaving, lines[id][i])
			lines[id] = k.lineOfSuccession(slices.Delete(lines[id], i, i+1))
		}
	}
	if d.standing, err = k.findAble(ctx, lines); err != nil {
		return d, err
	}
	for _, m := range leaving {
		switch heir, found := d.heir(lines[m.TenantID]); {
		case !found:
			d.empty = append(d.empty, m.TenantID)
		case m.Role != rbac.Owner:
		case succeed:
			d.heirs = append(d.heirs, heir)
		default:
			if err := owners[m.TenantID].keep(m); err != nil {
				return d, err
			}
		}
	}
	return d, nil
}

// lineOfSuccession sorts members: those with the fewest roles above them first, and
// among those the longest-standing.
func (k *DB) lineOfSuccession(members []store.Member) []store.Member {
	above := map[string]int{}
	for _, m := range members {
		above[m.Role] = 0
	}
	for role := range above {
		for other := range above {
			if mine, theirs := k.TenantRoles.For(role), k.TenantRoles.For(other); theirs.Covers(mine) && !mine.Covers(theirs) {
				above[role]++
			}
		}
	}
	slices.SortFunc(members, func(a, b store.Member) int {
		return cmp.Or(above[a.Role]-above[b.Role], a.JoinedAt.Compare(b.JoinedAt), strings.Compare(a.UserID, b.UserID))
	})
	return members
}

// findAble returns the standings in each line, at least as far as its first member who
// can sign in. That is usually the very first, so it reads on in growing steps.
func (k *DB) findAble(ctx context.Context, lines map[string][]store.Member) (map[string]standing, error) {
	known := map[string]standing{}
	isAble := func(m store.Member) bool { return known[m.UserID] == able }
	for from, to := 0, 1; ; from, to = to, to*16 {
		var next []store.Member
		for _, line := range lines {
			if from < len(line) && !slices.ContainsFunc(line[:from], isAble) {
				next = append(next, line[from:min(to, len(line))]...)
			}
		}
		found, err := k.standings(ctx, next)
		if maps.Copy(known, found); err != nil || len(next) == 0 {
			return known, err
		}
	}
}

// heir returns the first in line who can sign in, or else the first who still exists.
func (d departure) heir(line []store.Member) (store.Member, bool) {
	for _, s := range []standing{able, disabled} {
		if i := slices.IndexFunc(line, func(m store.Member) bool { return d.standing[m.UserID] == s }); i >= 0 {
			return line[i], true
		}
	}
	return store.Member{}, false
}

// bequeath makes owners of the heirs, who were chosen before they were locked.
func (k *DB) bequeath(ctx context.Context, realm string, d departure) error {
	now, err := k.standings(ctx, d.heirs)
	if err != nil {
		return err
	}
	var owners []store.Member
	var events []Event
	for _, m := range d.heirs {
		if now[m.UserID] != d.standing[m.UserID] {
			return errTenantsChanged
		}
		if now[m.UserID] == able {
			m.Role = rbac.Owner
			owners, events = append(owners, m), append(events, memberEvent(realm, m, Event{Type: "member.role_changed"}))
		}
	}
	if err := batched(ctx, k.Store.Members, owners, store.MemberBatcher.PutAll, k.Store.Members.Put); err != nil {
		return err
	}
	return k.recordAll(ctx, events)
}

// unseat removes a locked user's memberships. Until that lock, they could be given a
// tenant that is not held.
func (k *DB) unseat(ctx context.Context, u, actor *User, held []string) error {
	memberships, atStake, err := k.stakes(ctx, u)
	if err != nil {
		return err
	}
	for _, id := range atStake {
		if _, ok := slices.BinarySearch(held, id); !ok {
			return errTenantsChanged
		}
	}
	events := make([]Event, len(memberships))
	for i, m := range memberships {
		events[i] = Event{Type: "member.removed", User: u, Actor: actor, TenantID: m.TenantID}
	}
	err = batched(ctx, k.Store.Members, memberships, func(b store.MemberBatcher, ctx context.Context, _ []store.Member) error {
		return b.DeleteAll(ctx, u.ID)
	}, func(ctx context.Context, m store.Member) error { return k.Store.Members.Delete(ctx, m.TenantID, u.ID) })
	if err != nil {
		return err
	}
	return k.recordAll(ctx, events)
}
