package tenant_test

import (
	"testing"
	"time"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/core"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/internal/vault"
	"github.com/lintel-auth/auth/privacy"
	"github.com/lintel-auth/auth/tenant"
)

func TestDeletingAnOwner(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		w := newWorld(t, b, tenant.Config{})
		mira := w.user("mira")
		alone, shared := w.found(mira, "Alone"), w.found(mira, "Shared")
		Is(t, w.host.Members(shared).Add(w.Ctx, w.owner.id, "viewer"), nil)
		w.invite(w.owner.Tenants, Email, "member")

		for _, err := range []error{w.Users().Delete(w.Ctx, mira.id), w.As(w.renew(mira, "")).Delete(w.Ctx, Password)} {
			Is(t, err, autherr.ErrLastOwner)
			Equal(t, autherr.From(err).Details["tenant_id"], shared)
		}
		Equal(t, w.rosterOf(alone), "mira:owner")
		Equal(t, len(w.invitations()), 1)

		Is(t, mira.Members(shared).Transfer(w.Ctx, w.owner.id), nil)
		Is(t, w.Users().Delete(w.Ctx, mira.id), nil)
		Is(t, Err(w.host.Get(w.Ctx, alone)), autherr.ErrNotFound)
		Equal(t, Must(b.Store.Members.Count(w.Ctx, shared, "")), 1)
		Equal(t, len(w.invitations()), 0)
	})
}

func TestAnErasureThatFallsDueHandsTheTenantOn(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		w := newWorld(t, b, tenant.Config{})
		gdpr := Must(privacy.New(w.Auth, privacy.Config{Grace: time.Hour}))
		Must(gdpr.As(w.Claims(w.renew(w.owner, ""))).RequestErasure(w.Ctx))
		// The heir is the longest-standing of the highest who can sign in.
		younger := w.user("younger")
		w.member("vic", "viewer")
		Is(t, w.Users().Disable(w.Ctx, w.member("barred", "admin").id), nil)
		w.Clock.Advance(time.Minute)
		w.member("elder", "admin")
		w.Clock.Advance(time.Minute)
		Is(t, w.host.Members(w.id).Add(w.Ctx, younger.id, "admin"), nil)
		// With no one who can, an administrator has to name an owner later.
		idle, only := w.found(w.owner, "Idle"), w.user("only")
		Is(t, w.host.Members(idle).Add(w.Ctx, only.id, "viewer"), nil)
		Is(t, w.Users().Disable(w.Ctx, only.id), nil)

		w.Clock.Advance(time.Hour)
		Is(t, w.Sweep(w.Ctx), nil)
		Is(t, Err(w.Users().Get(w.Ctx, w.owner.id)), vault.ErrNoUser)
		w.wantRoster("barred:admin elder:owner vic:viewer younger:admin")
		Equal(t, w.rosterOf(idle), "only:viewer")
	})
}

func TestAUserCanBeDeletedFromAStoreWithoutInvitations(t *testing.T) {
	b := Memory()
	b.Store.Invitations = nil
	r := New(t, b)
	Is(t, r.Users().Delete(r.Ctx, Must(r.Users().Create(r.Ctx, auth.NewUser{Email: Email})).ID), nil)
}

func TestTheKitReadsAUsersTenantsAndForeseesARefusal(t *testing.T) {
	w := newWorld(t, Memory(), tenant.Config{})
	k, mira := core.Of(w.Auth), w.member("mira", "viewer")
	own, u := w.found(mira, "Own"), Must(k.User(w.Ctx, "", mira.id))
	var got string
	for _, m := range Must(k.Memberships(w.Ctx, u)) {
		got += m.Tenant.Name + ":" + m.Role + " "
	}
	Equal(t, got, "Acme:viewer Own:owner ")

	Is(t, k.CheckLeaving(w.Ctx, u), nil)
	Is(t, w.host.Members(own).Add(w.Ctx, w.owner.id, "viewer"), nil)
	err := k.CheckLeaving(w.Ctx, u)
	Is(t, err, autherr.ErrLastOwner)
	Equal(t, autherr.From(err).Details["tenant_id"], own)
}
