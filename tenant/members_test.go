package tenant_test

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/rbac"
	"github.com/lintel-auth/auth/tenant"
)

func TestNoOneReachesAboveTheirOwnRole(t *testing.T) {
	// An auditor is beside an admin: each holds something that the other lacks.
	w := newWorld(t, Memory(), tenant.Config{}, withRoles(func(r rbac.Roles) {
		r["auditor"] = rbac.Role{Permissions: []string{"books.read"}}
		r["deputy"] = rbac.Role{Permissions: []string{"*"}}
	}))
	roles := []string{"viewer", "member", "auditor", "admin", "deputy", "owner"}
	reach := map[string]map[string]bool{
		"admin":  {"viewer": true, "member": true, "admin": true},
		"deputy": {"viewer": true, "member": true, "admin": true, "auditor": true, "deputy": true},
		"owner":  {"viewer": true, "member": true, "admin": true, "auditor": true, "deputy": true, "owner": true},
	}
	target, host := w.member("target", "viewer"), w.host.Members(w.id)
	for _, mine := range roles {
		actor := w.member(mine, mine)
		members, invitations := actor.Members(w.id), actor.Invitations(w.id)
		for _, other := range roles {
			judge := func(what string, err error) {
				t.Helper()
				if allowed := reach[mine][other]; (allowed && err != nil) || (!allowed && !errors.Is(err, autherr.ErrForbidden)) {
					t.Fatalf("%s %s %s: %v", mine, what, other, err)
				}
			}
			Is(t, host.SetRole(w.Ctx, target.id, "viewer"), nil)
			judge("grants", members.SetRole(w.Ctx, target.id, other))
			judge("takes for themself", members.SetRole(w.Ctx, actor.id, other))
			Is(t, host.SetRole(w.Ctx, actor.id, mine), nil)
			Is(t, host.SetRole(w.Ctx, target.id, other), nil)
			judge("demotes", members.SetRole(w.Ctx, target.id, "viewer"))
			Is(t, host.SetRole(w.Ctx, target.id, other), nil)
			if judge("removes", members.Remove(w.Ctx, target.id)); reach[mine][other] {
				Is(t, host.Add(w.Ctx, target.id, other), nil)
			}
			Equal(t, Must(host.Get(w.Ctx, target.id)).Role, other)

			judge("invites", Err(w.offer(actor.Tenants, Email, other)))
			judge("revokes", invitations.Revoke(w.Ctx, Must(w.offer(w.host, Email, other)).ID))
			Must(w.offer(w.host, Email, other))
			judge("replaces", Err(w.offer(actor.Tenants, Email, "viewer")))
			Must(w.offer(w.host, Email, "viewer"))
		}
	}
	for _, unknown := range []string{"", "Owner", "superadmin"} {
		Is(t, w.owner.Members(w.id).SetRole(w.Ctx, target.id, unknown), autherr.ErrInvalidField)
		Is(t, Err(w.offer(w.owner.Tenants, Email, unknown)), autherr.ErrInvalidField)
	}
}

func TestEachCallNeedsItsOwnPermission(t *testing.T) {
	type call func(w *world, p, other *person) error
	for i, c := range []struct {
		permission string
		call       call
	}{
		{rbac.TenantUpdate, func(w *world, p, _ *person) error { return Err(p.Rename(w.Ctx, w.id, "X")) }},
		{rbac.TenantDelete, func(w *world, p, _ *person) error { return p.Delete(w.Ctx, w.id) }},
		{rbac.AuditRead, func(w *world, p, _ *person) error { return Err(p.Events(w.Ctx, w.id, auth.EventQuery{})) }},
		{rbac.MembersRead, func(w *world, p, _ *person) error { return Err(p.Members(w.id).List(w.Ctx, auth.Page{})) }},
		{rbac.MembersRead, func(w *world, p, o *person) error { return Err(p.Members(w.id).Get(w.Ctx, o.id)) }},
		{rbac.MembersSetRole, func(w *world, p, o *person) error { return p.Members(w.id).SetRole(w.Ctx, o.id, "guest") }},
		{rbac.MembersRemove, func(w *world, p, o *person) error { return p.Members(w.id).Remove(w.Ctx, o.id) }},
		{rbac.MembersInvite, func(w *world, p, _ *person) error { return Err(w.offer(p.Tenants, Email, "guest")) }},
		{rbac.MembersInvite, func(w *world, p, _ *person) error { return Err(p.Invitations(w.id).List(w.Ctx, auth.Page{})) }},
		{rbac.MembersInvite, func(w *world, p, _ *person) error {
			return p.Invitations(w.id).Revoke(w.Ctx, Must(w.offer(w.host, Email, "guest")).ID)
		}},
	} {
		t.Run(fmt.Sprint(i, c.permission), func(t *testing.T) {
			w := newWorld(t, Memory(), tenant.Config{}, withRoles(func(r rbac.Roles) {
				r["guest"], r["holder"] = rbac.Role{}, rbac.Role{Permissions: []string{c.permission}}
			}))
			other := w.member("other", "guest")
			err := c.call(w, w.member("guest", "guest"), other)
			Is(t, err, autherr.ErrForbidden)
			Equal(t, autherr.From(err).Details["required_tenant_permission"], c.permission)
			Is(t, c.call(w, w.member("holder", "holder"), other), nil)
		})
	}
}

func TestAnyoneButTheLastOwnerMayLeave(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		w := newWorld(t, b, tenant.Config{})
		for _, by := range []*tenant.Tenants{w.owner.Tenants, w.host} {
			Is(t, by.Members(w.id).Remove(w.Ctx, w.owner.id), autherr.ErrLastOwner)
			Is(t, by.Members(w.id).SetRole(w.Ctx, w.owner.id, "admin"), autherr.ErrLastOwner)
			Is(t, by.Members(w.id).Remove(w.Ctx, "nobody"), autherr.ErrNotFound)
		}
		vic := w.member("vic", "viewer")
		w.member("otto", "owner")
		Is(t, vic.Members(w.id).Remove(w.Ctx, vic.id), nil)
		Is(t, w.owner.Members(w.id).Remove(w.Ctx, w.owner.id), nil)
		w.wantRoster("otto:owner")
		Is(t, Err(w.owner.Get(w.Ctx, w.id)), autherr.ErrNotFound)
	})
}

func TestTransfer(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		w := newWorld(t, b, tenant.Config{})
		ada, bob, members := w.member("ada", "admin"), w.member("bob", "viewer"), w.owner.Members(w.id)
		err := ada.Members(w.id).Transfer(w.Ctx, bob.id)
		Is(t, err, autherr.ErrForbidden)
		Equal(t, autherr.From(err).Details["required_tenant_role"], "owner")
		Is(t, members.Transfer(w.Ctx, w.owner.id), autherr.ErrConflict)
		Is(t, members.Transfer(w.Ctx, w.user("outsider").id), autherr.ErrNotFound)
		Is(t, members.Transfer(w.Ctx, ""), autherr.ErrNotFound)
		Is(t, members.Transfer(w.Ctx, bob.id), nil)
		w.wantRoster("ada:admin bob:owner olga:admin")
		Is(t, members.Transfer(w.Ctx, ada.id), autherr.ErrForbidden)

		w.member("otto", "owner")
		Is(t, w.host.Members(w.id).Transfer(w.Ctx, ada.id), nil)
		w.wantRoster("ada:owner bob:admin olga:admin otto:admin")
	})
}

func TestSteppingDownGainsNothing(t *testing.T) {
	w := newWorld(t, Memory(), tenant.Config{}, withRoles(func(r rbac.Roles) {
		r["owner"] = rbac.Role{Inherits: []string{"admin"}}
		r["support"] = rbac.Role{Inherits: []string{"admin"}, Permissions: []string{"debug.read"}}
	}))
	Is(t, w.owner.Members(w.id).Transfer(w.Ctx, w.member("bob", "viewer").id), nil)
	w.wantRoster("bob:owner olga:admin")
}

func TestEveryWayToGiveATenantAwayNeedsARecentProof(t *testing.T) {
	w := newWorld(t, Memory(), tenant.Config{})
	bob, members := w.member("bob", "viewer"), w.owner.Members(w.id)
	w.Clock.Advance(11 * time.Minute)
	Is(t, w.owner.Delete(w.Ctx, w.id), autherr.ErrReauthRequired)
	Is(t, members.Transfer(w.Ctx, bob.id), autherr.ErrReauthRequired)
	Is(t, members.SetRole(w.Ctx, bob.id, "owner"), autherr.ErrReauthRequired)
	Is(t, Err(w.offer(w.owner.Tenants, Email, "owner")), autherr.ErrReauthRequired)
	Is(t, members.SetRole(w.Ctx, bob.id, "admin"), nil)
	Is(t, Err(w.offer(w.owner.Tenants, Email, "admin")), nil)

	proved := w.host.As(w.Claims(Must(w.As(w.renew(w.owner, "")).Reauthenticate(w.Ctx, auth.Reauthentication{Password: Password}))))
	Is(t, proved.Members(w.id).SetRole(w.Ctx, bob.id, "owner"), nil)
	Is(t, Err(w.offer(proved, Email, "owner")), nil)
}

func TestMembersSeeLittleOfEachOther(t *testing.T) {
	w := newWorld(t, Memory(), tenant.Config{})
	mira := Must(w.Register(w.Ctx, auth.Registration{Email: Email, Phone: "+628123456789", FullName: "Mira", Password: Password})).Tokens.User
	Is(t, w.host.Members(w.id).Add(w.Ctx, mira.ID, "member"), nil)
	c, route := w.HTTP().Bearer(w.renew(w.owner, "")), "GET /tenants/"+w.id+"/members/"+mira.ID
	Equal(t, fmt.Sprint(c.Call(route, nil).Want(200).JSON), fmt.Sprint(JSON{
		"user_id": mira.ID, "email": Email, "email_verified": false, "username": "", "full_name": "Mira",
		"role": "member", "joined_at": "2031-03-04T05:06:07Z",
	}))
	Is(t, w.Recovery().VerifyEmail(w.Ctx, w.Link(Email, "verify_email")), nil)
	Equal(t, c.Call(route, nil).JSON["email_verified"], true)
}

func TestOfParallelAppointmentsOneHappens(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		w := newWorld(t, b, tenant.Config{})
		heirs := w.crowd(4, "member")
		Is(t, w.Users().Disable(w.Ctx, w.owner.id), nil)
		Is(t, w.host.As(nil).Members(w.id).AppointOwner(w.Ctx, heirs[0].id), autherr.ErrNoToken)
		outcomes(t, Race(4, func(i int) error { return w.host.Members(w.id).AppointOwner(w.Ctx, heirs[i].id) }), map[string]int{"": 1, "CONFLICT": 3})
		Equal(t, w.count("owner"), 2)
	})
}
