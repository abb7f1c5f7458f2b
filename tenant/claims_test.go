package tenant_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/tenant"
)

func TestOldRightsEndAtOnceHereAndWithinTheBoundElsewhere(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		w := newWorld(t, b, tenant.Config{})
		far, members := w.Node(), w.owner.Members(w.id)
		for i, c := range []struct {
			change func(id string) error
			role   string
		}{
			{func(id string) error { return members.SetRole(w.Ctx, id, "viewer") }, "viewer"},
			{func(id string) error { return members.Remove(w.Ctx, id) }, ""},
			{func(string) error { return w.host.RefreshClaims(w.Ctx, w.id) }, "admin"},
			{func(string) error { return w.host.Delete(w.Ctx, w.id) }, ""},
		} {
			p := w.member(fmt.Sprint("p", i), "admin")
			tokens := w.renew(p, "")
			for _, node := range []*Rig{w.Rig, far} {
				Is(t, node.Poll(), nil)
				Equal(t, node.Claims(tokens).TenantRole, "admin")
			}
			Is(t, c.change(p.id), nil)
			Is(t, w.Check(tokens), autherr.ErrTokenStale)
			w.Clock.Advance(time.Second)
			Is(t, far.Poll(), nil)
			Is(t, far.Check(tokens), autherr.ErrTokenStale)
			Equal(t, far.Claims(w.renew(p, "")).TenantRole, c.role)
		}
	})
}

func TestSwitchingTheActiveTenant(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		w := newWorld(t, b, tenant.Config{}, func(c *auth.Config) { c.Sessions.RefreshGrace = auth.Off })
		bob := w.member("bob", "viewer")
		own, foreign := w.found(bob, "Own"), w.found(w.owner, "Foreign")
		active := func(tokens *auth.Tokens) string {
			c := w.Claims(tokens)
			Equal(t, tokens.TenantID, c.TenantID)
			return c.TenantID + c.TenantRole
		}
		Equal(t, active(w.renew(bob, "")), w.id+"viewer")
		for _, id := range []string{foreign, bob.id, "junk"} {
			w.HTTP().Call("POST /refresh", JSON{"refresh_token": bob.tokens.RefreshToken, "tenant_id": id}).Want(403)
		}
		Equal(t, active(w.renew(bob, own)), own+"owner")
		Equal(t, active(w.renew(bob, "")), own+"owner")
		Equal(t, active(w.SignIn(bob.email)), own+"owner")

		// A client that retries after a refresh must not land in another tenant.
		Is(t, bob.Delete(w.Ctx, own), nil)
		Equal(t, active(w.renew(bob, "")), "")
		Equal(t, active(w.renew(bob, w.id)), w.id+"viewer")
	})
}

func TestASwitchWithinTheGraceWindowHolds(t *testing.T) {
	w := newWorld(t, Memory(), tenant.Config{})
	second, spent := w.found(w.owner, "Second"), w.owner.tokens.RefreshToken
	successor := w.renew(w.owner, "")
	Is(t, Err(w.Refresh(w.Ctx, auth.Refresh{RefreshToken: spent, TenantID: w.found(w.user("bob"), "Foreign")})), autherr.ErrForbidden)
	switched := Must(w.Refresh(w.Ctx, auth.Refresh{RefreshToken: spent, TenantID: second}))
	Equal(t, switched.RefreshToken, successor.RefreshToken)
	Equal(t, w.renew(w.owner, "").TenantID, second)
}

func TestMeListsPlatformAndTenantPermissionsApart(t *testing.T) {
	w := newWorld(t, Memory(), tenant.Config{})
	bob := w.member("bob", "viewer")
	Is(t, w.Users().SetGrants(w.Ctx, bob.id, []string{"reports.read"}), nil)
	for _, c := range [][2]string{{w.id, "viewer [members.read]"}, {w.found(bob, "Own"), "owner [*]"}} {
		me := Decode[auth.User](w.HTTP().Bearer(w.renew(bob, c[0])).Call("GET /me", nil).Want(200))
		Equal(t, fmt.Sprint(me.Permissions, *me.Tenant), "[reports.read] {"+c[0]+" "+c[1]+"}")
	}
}

func TestTokensNameTheActiveTenantsPermissions(t *testing.T) {
	w := newWorld(t, Memory(), tenant.Config{})
	bob := w.member("bob", "viewer")
	refreshed := w.renew(bob, w.id)
	signedIn := Must(w.Login(w.Ctx, auth.Login{Email: refreshed.User.Email, Password: Password}))
	for _, tokens := range []*auth.Tokens{refreshed, signedIn} {
		Equal(t, fmt.Sprint(tokens.User.Tenant), "&{"+w.id+" viewer [members.read]}")
	}
}

func TestATenantRoleCanNeedASecondFactor(t *testing.T) {
	w := newWorld(t, Memory(), tenant.Config{}, func(c *auth.Config) { c.MFA.RequiredTenantRoles = []string{"admin"} })
	bob := w.member("bob", "viewer")
	own := w.found(bob, "Own") // an owner inherits admin

	// Keeping another tenant active is no way round it, for Lintel or for a reader of the token.
	elsewhere := w.HTTP().Bearer(w.renew(bob, ""))
	elsewhere.Call("GET /tenants/"+w.id+"/members", nil).Want(200)
	elsewhere.Call("GET /tenants/"+own+"/members", nil).Want(403, "MFA_REQUIRED")
	elsewhere.Call("DELETE /tenants/"+own, nil).Want(403, "MFA_REQUIRED")
	Equal(t, fmt.Sprint(w.Claims(bob.tokens).TenantAccess), "[{"+w.id+" viewer  []}]")

	setup := w.renew(bob, own)
	Equal(t, setup.MFAEnrollmentRequired, true)
	w.HTTP().Bearer(setup).Call("GET /tenants/"+own, nil).Want(403, "MFA_ENROLLMENT_REQUIRED")
	w.HTTP().Bearer(setup).Do("GET /whoami", nil).Want(403, "MFA_ENROLLMENT_REQUIRED")
	Equal(t, w.renew(bob, w.id).MFAEnrollmentRequired, false)

	w.Enrol(w.renew(bob, own))
	w.HTTP().Bearer(w.renew(bob, "")).Call("GET /tenants/"+own+"/members", nil).Want(200)
	Equal(t, len(w.Claims(w.renew(bob, w.id)).TenantAccess), 2)
}
