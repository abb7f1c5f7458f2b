package scenario_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/tenant"
)

func TestOwnershipGoesToNoOneWhoCannotSignIn(t *testing.T) {
	teamEachStore(t, tenant.Config{}, func(t *testing.T, w *teamWorld) {
		w.join(w.id, "dee:admin", "gus:admin", "dora:owner", "otto:owner")
		w.disable("dee")
		w.disable("dora")
		w.disable("outsider")
		w.vanish("gus")
		for _, by := range []tenant.Members{w.as("olga"), w.host.Members(w.id)} {
			for _, name := range []string{"dee", "gus"} {
				Is(t, by.Transfer(w.Ctx, w.user(name)), autherr.ErrConflict)
				Is(t, by.SetRole(w.Ctx, w.user(name), "owner"), autherr.ErrConflict)
			}
			Is(t, by.Transfer(w.Ctx, w.user("dora")), autherr.ErrConflict)
		}
		Is(t, w.host.Members(w.id).Add(w.Ctx, w.user("outsider"), "owner"), autherr.ErrConflict)
		Is(t, Err(w.host.Create(w.Ctx, tenant.NewTenant{Name: "More", OwnerID: w.user("outsider")})), autherr.ErrConflict)
		Equal(t, len(Must(w.host.List(w.Ctx, auth.Page{})).Tenants), 1)

		w.join(w.id, "outsider:viewer")
		w.wantRoster(w.id, "dee:admin dora:owner gus:admin olga:owner otto:owner outsider:viewer")
	})
}

func TestACoOwnerWhoCannotSignInDoesNotCount(t *testing.T) {
	teamEachStore(t, tenant.Config{}, func(t *testing.T, w *teamWorld) {
		w.join(w.id, "dee:owner", "dora:owner", "gus:owner", "vic:viewer")
		w.disable("dee")
		w.disable("dora")
		w.vanish("gus")
		olga, id := w.as("olga"), w.user("olga")
		Is(t, olga.Remove(w.Ctx, id), autherr.ErrLastOwner)
		Is(t, olga.SetRole(w.Ctx, id, "admin"), autherr.ErrLastOwner)
		Is(t, w.Users().Delete(w.Ctx, id), autherr.ErrLastOwner)
		Is(t, Err(w.privacy.As(w.Claims(w.signIn("olga"))).RequestErasure(w.Ctx)), autherr.ErrLastOwner)

		Is(t, olga.SetRole(w.Ctx, w.user("dee"), "member"), nil)
		Is(t, olga.Remove(w.Ctx, w.user("gus")), nil)
		Is(t, w.Users().Enable(w.Ctx, w.user("dora")), nil)
		Is(t, olga.Remove(w.Ctx, id), nil)
		w.wantRoster(w.id, "dee:member dora:owner vic:viewer")
	})
}

func TestDisabledOwnersCanGoButForTheOnlyOne(t *testing.T) {
	teamEachStore(t, tenant.Config{}, func(t *testing.T, w *teamWorld) {
		w.join(w.id, "dee:owner", "dora:owner", "vic:viewer")
		for _, name := range []string{"olga", "dee", "dora"} {
			w.disable(name)
		}
		members := w.host.Members(w.id)
		Is(t, members.Remove(w.Ctx, w.user("dee")), nil)
		Is(t, w.Users().Delete(w.Ctx, w.user("dora")), nil)
		Is(t, members.Remove(w.Ctx, w.user("olga")), autherr.ErrLastOwner)
		Is(t, w.Users().Delete(w.Ctx, w.user("olga")), autherr.ErrLastOwner)
		Is(t, members.Transfer(w.Ctx, w.user("vic")), nil)
		w.wantRoster(w.id, "olga:admin vic:owner")
	})
}

func TestSuccessionPassesOverThoseWhoCannotSignIn(t *testing.T) {
	teamEachStore(t, tenant.Config{}, func(t *testing.T, w *teamWorld) {
		w.user("young") // has the smaller ID
		w.join(w.id, "vic:viewer", "dee:owner", "gus:admin", "dora:admin", "elder:member", "young:member")
		idle, haunted, shared := w.found("olga", "gus:admin", "dora:viewer"), w.found("olga", "gus:admin"), w.found("olga", "vic:admin", "young:owner")
		w.disable("dee")
		w.disable("dora")
		w.vanish("gus")
		w.fallDue("olga")
		elder := w.signIn("elder")
		Is(t, w.Poll(), nil)
		Is(t, w.Check(elder), nil) // now from the cache

		Is(t, w.Sweep(w.Ctx), nil)
		w.wantRoster(w.id, "dee:owner dora:admin elder:owner gus:admin vic:viewer young:member")
		w.wantRoster(idle, "dora:viewer gus:admin")
		w.wantRoster(shared, "vic:admin young:owner")
		Is(t, Err(w.host.Get(w.Ctx, haunted)), autherr.ErrNotFound)
		Is(t, w.Check(elder), autherr.ErrTokenStale)
		changes := w.Events("member.role_changed")
		Equal(t, fmt.Sprint(len(changes), changes[0].UserID, changes[0].TenantID, changes[0].Details), fmt.Sprint(1, elder.User.ID, w.id, `{"role":"owner"}`))
		Equal(t, len(w.Events("member.removed")), 3)

		// A tenant that has no owner holds no one back, and goes with its last member.
		w.join(idle, "late:viewer")
		Is(t, w.Users().Delete(w.Ctx, w.user("late")), nil)
		w.join(idle, "due:viewer", "stays:viewer")
		w.fallDue("due")
		Is(t, w.Sweep(w.Ctx), nil)
		w.wantRoster(idle, "dora:viewer gus:admin stays:viewer")
		Is(t, w.Users().Delete(w.Ctx, w.user("stays")), nil)
		Is(t, w.Users().Delete(w.Ctx, w.user("dora")), nil)
		Is(t, Err(w.host.Get(w.Ctx, idle)), autherr.ErrNotFound)
	})
}

func TestAnAdministratorNamesAnOwnerForATenantThatHasNoneWhoCanSignIn(t *testing.T) {
	teamEachStore(t, tenant.Config{}, func(t *testing.T, w *teamWorld) {
		w.join(w.id, "ada:admin", "dee:member", "staff:viewer")
		w.disable("dee")
		Is(t, w.Users().SetRole(w.Ctx, w.user("staff"), "admin"), nil)
		appoint := func(by *auth.Tokens, name string) *Reply {
			return w.HTTP().Bearer(by).Call("POST /tenants/"+w.id+"/owner", JSON{"user_id": w.user(name)})
		}
		staff := w.signIn("staff")
		appoint(staff, "ada").Want(409, "CONFLICT")

		w.disable("olga")
		appoint(w.signIn("ada"), "ada").Want(403, "INSUFFICIENT_PERMISSIONS")
		appoint(w.signIn("ada"), "staff").Want(403, "INSUFFICIENT_PERMISSIONS")
		appoint(staff, "staff").Want(403, "INSUFFICIENT_PERMISSIONS")
		appoint(staff, "outsider").Want(404)
		appoint(staff, "dee").Want(409, "CONFLICT")
		appoint(staff, "olga").Want(409, "CONFLICT")
		w.Clock.Advance(time.Hour)
		appoint(Must(w.Renew(staff)), "ada").Want(403, autherr.ErrReauthRequired.Code)

		appoint(w.signIn("staff"), "ada").Want(204)
		w.wantRoster(w.id, "ada:owner dee:member olga:owner staff:viewer")
		e := w.Events("member.role_changed")[0]
		Equal(t, [3]string{e.ActorID, e.UserID, e.TenantID}, [3]string{w.user("staff"), w.user("ada"), w.id})
		Is(t, w.as("ada").Remove(w.Ctx, w.user("olga")), nil)
	})
}

func TestTheSeatOfAUserDeletedFromTheHostsTableCanBeFreed(t *testing.T) {
	teamEachStore(t, tenant.Config{Seats: 2}, func(t *testing.T, w *teamWorld) {
		w.join(w.id, "gus:admin")
		gus := w.signIn("gus")
		Is(t, w.Check(gus), nil)
		w.vanish("gus")
		olga, path := w.HTTP().Bearer(w.signIn("olga")), "/tenants/"+w.id+"/members"
		Equal(t, len(Decode[tenant.MemberList](olga.Call("GET "+path, nil).Want(200)).Members), 2)
		Equal(t, olga.Call("GET "+path+"/"+w.user("olga"), nil).Want(200).JSON["deleted"], nil)
		path += "/" + w.user("gus")
		Equal(t, olga.Call("GET "+path, nil).Want(200).JSON["deleted"], true)
		Is(t, w.host.Members(w.id).Add(w.Ctx, w.user("ada"), "member"), autherr.ErrSeatLimit)

		olga.Call("PUT "+path, JSON{"role": "viewer"}).Want(204)
		olga.Call("DELETE "+path, nil).Want(204)
		e := w.Events("member.removed")[0]
		Equal(t, [2]string{e.ActorID, e.UserID}, [2]string{w.user("olga"), w.user("gus")})
		Equal(t, w.Check(gus) == nil, false)
		Is(t, w.host.Members(w.id).Add(w.Ctx, w.user("gus"), "member"), autherr.ErrNotFound)
		w.join(w.id, "ada:member")
	})
}

func TestNothingBreaksOnAnOwnerDeletedFromTheHostsTable(t *testing.T) {
	teamEachStore(t, tenant.Config{}, func(t *testing.T, w *teamWorld) {
		handed, freed, deleted := w.found("gus", "ada:viewer"), w.found("gus", "ada:viewer"), w.found("gus")
		w.join(w.id, "gus:owner")
		w.vanish("gus")
		ctx := w.From("203.0.113.9")
		Is(t, w.host.Members(handed).Transfer(ctx, w.user("ada")), nil)
		w.wantRoster(handed, "ada:owner gus:admin")
		Is(t, w.host.Members(freed).Remove(ctx, w.user("gus")), nil)
		w.wantRoster(freed, "ada:viewer")
		Is(t, w.host.Delete(ctx, deleted), nil)

		// Someone who is gone is no reason to keep a tenant.
		Is(t, w.Users().Delete(ctx, w.user("olga")), nil)
		Is(t, Err(w.host.Get(ctx, w.id)), autherr.ErrNotFound)
	})
}
