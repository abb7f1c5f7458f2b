package tenant_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/store/postgres"
	"github.com/lintel-auth/auth/tenant"
)

func TestNewNamesEveryMistake(t *testing.T) {
	b := Memory()
	b.Store.Invitations = nil
	err := Err(tenant.New(New(t, b).Auth, tenant.Config{Seats: -2, InvitationLifetime: -time.Hour}))
	for _, want := range []string{"Invitations", "Seats", "InvitationLifetime"} {
		if !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%v does not name %s", err, want)
		}
	}
	if Err(tenant.New(newWorld(t, Memory(), tenant.Config{}).Auth, tenant.Config{})) == nil {
		t.Error("the feature was mounted twice")
	}
}

func TestCreateRenameAndDelete(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		w := newWorld(t, b, tenant.Config{})
		mira := w.user("mira")
		for _, bad := range []string{"", " ", "a\nb", strings.Repeat("x", 101)} {
			Is(t, Err(mira.Create(w.Ctx, tenant.NewTenant{Name: bad})), autherr.ErrInvalidField)
			Is(t, Err(w.owner.Rename(w.Ctx, w.id, bad)), autherr.ErrInvalidField)
		}
		made := Must(mira.Create(w.Ctx, tenant.NewTenant{Name: " <Café> ", OwnerID: w.owner.id}))
		Equal(t, *made, tenant.Tenant{ID: made.ID, Name: "<Café>", Seats: tenant.Unlimited, CreatedAt: w.Clock.Now(), Role: "owner"})
		Equal(t, w.rosterOf(made.ID), "mira:owner")
		Must(mira.Rename(w.Ctx, made.ID, "Bistro"))
		Equal(t, Must(mira.Get(w.Ctx, made.ID)).Name, "Bistro")
		if stored := Must(b.Store.Tenants.Get(w.Ctx, made.ID))[0]; strings.Contains(string(stored.Private), "Bistro") {
			t.Error("the name is stored in plain text")
		}

		bob := w.member("bob", "member")
		link := w.invite(w.owner.Tenants, mira.email, "member")
		Is(t, w.Check(w.renew(bob, "")), nil)
		Is(t, w.owner.Delete(w.Ctx, w.id), nil)
		Is(t, w.Check(bob.tokens), autherr.ErrTokenStale)
		Equal(t, len(w.Claims(w.renew(bob, "")).TenantAccess), 0)
		Is(t, Err(w.host.Get(w.Ctx, w.id)), autherr.ErrNotFound)
		Is(t, Err(mira.Accept(w.Ctx, link)), autherr.ErrInvalidLink)
		Equal(t, w.Events("tenant.deleted")[0].ActorID, w.owner.id)
	})
}

func TestListsArePaged(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		w := newWorld(t, b, tenant.Config{})
		w.found(w.member("bob", "viewer"), "Bob's")
		w.found(w.owner, "Second")
		for who, want := range map[*tenant.Tenants]string{w.host: "Acme/ Bob's/ Second/ ", w.owner.Tenants: "Acme/owner Second/owner "} {
			got := ""
			for page := (auth.Page{Limit: 1}); ; {
				list := Must(who.List(w.Ctx, page))
				got += list.Tenants[0].Name + "/" + list.Tenants[0].Role + " "
				if page.Cursor = list.NextCursor; page.Cursor == "" {
					break
				}
			}
			Equal(t, got, want)
		}
		first := Must(w.owner.Members(w.id).List(w.Ctx, auth.Page{Limit: 1}))
		second := Must(w.owner.Members(w.id).List(w.Ctx, auth.Page{Limit: 1, Cursor: first.NextCursor}))
		Equal(t, first.Members[0].Role+second.Members[0].Role+second.NextCursor, "ownerviewer")
		Is(t, Err(w.owner.List(w.Ctx, auth.Page{Cursor: "'"})), autherr.ErrInvalidField)
	})
}

func TestTheHostKeepsToTheContextsRealm(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		w := newWorld(t, b, tenant.Config{})
		abroad := w.In("abroad")
		foreigner := Must(w.Users().Create(abroad, auth.NewUser{Email: Email}))
		Is(t, Err(w.host.Get(abroad, w.id)), autherr.ErrNotFound)
		Is(t, w.host.Delete(abroad, w.id), autherr.ErrNotFound)
		Equal(t, len(Must(w.host.List(abroad, auth.Page{})).Tenants), 0)
		Is(t, w.host.Members(w.id).Add(w.Ctx, foreigner.ID, "member"), autherr.ErrNotFound)
		Is(t, Err(w.host.Create(w.Ctx, tenant.NewTenant{Name: "X", OwnerID: foreigner.ID})), autherr.ErrNotFound)
		Equal(t, Must(b.Store.Members.Count(w.Ctx, w.id, "")), 1)
		// A user's realm is their token's.
		Is(t, Err(w.owner.Get(abroad, w.id)), nil)
	})
}

func TestOnlyTheHostHasTheHostsAuthority(t *testing.T) {
	w := newWorld(t, Memory(), tenant.Config{MaxOwned: auth.Off})
	Is(t, w.owner.SetSeats(w.Ctx, w.id, 99), autherr.ErrForbidden)
	Is(t, w.owner.RefreshClaims(w.Ctx, w.id), autherr.ErrForbidden)
	Is(t, w.owner.Members(w.id).Add(w.Ctx, w.user("bob").id, "member"), autherr.ErrForbidden)
	Is(t, Err(w.owner.Create(w.Ctx, tenant.NewTenant{Name: "X"})), autherr.ErrForbidden)
	Is(t, Err(w.Register(w.Ctx, auth.Registration{Email: Email, Password: Password, TenantName: "X"})), autherr.ErrForbidden)
	Is(t, Err(w.host.As(nil).Get(w.Ctx, w.id)), autherr.ErrNoToken)
	Is(t, Err(w.host.Create(w.Ctx, tenant.NewTenant{Name: "X"})), autherr.ErrInvalidField)

	Is(t, w.Users().SignOut(w.Ctx, w.owner.id), nil)
	Is(t, Err(w.owner.Get(w.Ctx, w.id)), autherr.ErrInvalidToken)
}

func TestSeatsCanBeSetForOneTenant(t *testing.T) {
	w := newWorld(t, Memory(), tenant.Config{Seats: 1})
	bob, add := w.user("bob"), w.host.Members(w.id).Add
	Is(t, w.host.SetSeats(w.Ctx, w.id, -2), autherr.ErrInvalidField)
	Is(t, add(w.Ctx, bob.id, "member"), autherr.ErrSeatLimit)
	Is(t, Err(w.offer(w.owner.Tenants, bob.email, "member")), autherr.ErrSeatLimit)
	Is(t, w.host.SetSeats(w.Ctx, w.id, tenant.Unlimited), nil)
	Is(t, add(w.Ctx, bob.id, "member"), nil)
	Is(t, add(w.Ctx, bob.id, "admin"), autherr.ErrConflict)
	Is(t, w.host.SetSeats(w.Ctx, w.id, 0), nil)
	Equal(t, Must(bob.Get(w.Ctx, w.id)).Seats, 1)
	w.wantRoster("bob:member olga:owner")
}

func TestSignUpAndItsTenantCommitOrRollBackTogether(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		var failCreate, failSignUp error
		if b.Pool != nil {
			Must(b.Pool.Exec(t.Context(), `CREATE TABLE ledgers (name text)`))
		}
		w := newWorld(t, b, tenant.Config{OnCreate: func(ctx context.Context, tn *tenant.Tenant) error {
			if tx, ok := postgres.Tx(ctx); ok {
				Must(tx.Exec(ctx, `INSERT INTO ledgers VALUES ($1)`, tn.Name))
			}
			return failCreate
		}}, func(c *auth.Config) {
			c.Hooks.SignUp = func(context.Context, auth.SignUpInfo) error { return failSignUp }
		})
		wantEach := func(want int) {
			t.Helper()
			Equal(t, len(Must(w.host.List(w.Ctx, auth.Page{})).Tenants), want)
			Equal(t, len(Must(w.Users().List(w.Ctx, auth.Page{})).Users), want)
			Equal(t, len(w.Events("user.created", "tenant.created", "member.added")), 3*want)
			if b.Pool != nil {
				Equal(t, Must(b.Pool.Exec(w.Ctx, `SELECT FROM ledgers`)).RowsAffected(), int64(want))
			}
		}
		body := JSON{"email": Email, "password": Password, "tenant_name": "Bistro"}
		for _, fail := range []*error{&failCreate, &failSignUp} {
			*fail = errors.New("no ledger")
			w.HTTP().Call("POST /register", body).Want(503)
			*fail = nil
			wantEach(1)
		}
		reply := w.HTTP().Call("POST /register", body).Want(201)
		made, c := Decode[struct{ Tenant auth.Membership }](reply).Tenant, w.Claims(reply.Tokens())
		Equal(t, made, auth.Membership{ID: c.TenantID, Name: "Bistro", Role: c.TenantRole})
		Equal(t, w.rosterOf(made.ID), "mira:owner")
		w.HTTP().Call("POST /register", body).Want(409, "IDENTIFIER_TAKEN")
		wantEach(2)
	})
}

func TestAHookThatFailsKeepsTheTenantAndItsOwner(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		var asked []string
		w := newWorld(t, b, tenant.Config{OnDelete: func(_ context.Context, id string) error {
			asked = append(asked, id)
			return autherr.ErrConflict
		}})
		Is(t, w.owner.Delete(w.Ctx, w.id), autherr.ErrConflict)
		Is(t, w.Users().Delete(w.Ctx, w.owner.id), autherr.ErrConflict)
		Equal(t, strings.Join(asked, ""), w.id+w.id)
		w.wantRoster("olga:owner")
	})
}
