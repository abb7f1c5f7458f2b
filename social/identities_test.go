package social_test

import (
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/social"
)

// startLink returns the provider's URL, and a client as a browser is on its way back:
// with the attempt's cookie, and without the session's.
func (w *world) startLink(t *auth.Tokens) (string, Client) {
	r := w.HTTP().Bearer(t).Call("POST /oauth/loose/link", JSON{"redirect_to": "/account"}).Want(200)
	return r.String("url"), w.keeping(cookie(r, "lintel_oauth_"))
}

func TestLinkingAndUnlinkingInABrowser(t *testing.T) {
	eachStore(t, func(t *testing.T, w *world) {
		owner, work := w.Verified(Email), JSON{"sub": "work", "email": "work@example.test"}
		for range 2 {
			to, b := w.startLink(owner)
			w.landed(back(w.Browser(), "loose", w.out.Approve(to, work)), "/account?error=INVALID_OAUTH_STATE")
			done := back(b, "loose", w.out.Approve(to, work))
			w.landed(done, "/account?oauth=linked")
			Equal(t, cookie(done, "lintel_refresh") == nil, true)
		}
		Equal(t, len(w.Mail(Email, "identity_changed")), 1)
		Equal(t, w.visit("loose", work).ID, owner.User.ID)

		other, route := w.SignUp("ola@example.test"), "DELETE /identities/"+w.identities(owner)[0].ID
		to, b := w.startLink(other)
		w.landed(back(b, "loose", w.out.Approve(to, work)), "/account?error=IDENTITY_TAKEN")
		Equal(t, len(w.Mail("ola@example.test", "identity_changed")), 0)
		w.HTTP().Bearer(other).Call(route, nil).Want(404)
		w.HTTP().Call(route, nil).Want(401)

		w.HTTP().Bearer(owner).Call(route, nil).Want(204)
		w.HTTP().Bearer(owner).Call(route, nil).Want(404)
		Equal(t, strings.Contains(w.Last(Email, "identity_changed").Text, "removed from"), true)
		Equal(t, len(w.Events("identity.unlinked")), 1)
		w.HTTP().Bearer(other).Call("POST /identities", w.idToken("loose", work)).Want(201)
	})
}

func TestALinkNeedsItsSessionToTheEnd(t *testing.T) {
	w := plain(t)
	owner := w.Verified(Email)
	to, b := w.startLink(owner)
	Must(0, w.As(owner).ChangePassword(w.Ctx, auth.PasswordChange{CurrentPassword: Password, NewPassword: Password + "x"}))
	w.landed(back(b, "loose", w.out.Approve(to, mira())), "/account?error=INVALID_OAUTH_STATE")

	to, b = w.startLink(owner)
	w.HTTP().Bearer(owner).Call("POST /logout", nil).Want(204)
	w.landed(back(b, "loose", w.out.Approve(to, mira())), "/account?error=INVALID_TOKEN")
	Equal(t, len(w.Events("identity.linked")), 0)
}

func TestChangesNeedARecentProofWhichSigningInAgainGives(t *testing.T) {
	w := plain(t)
	b := w.Browser()
	w.trip(b, "acme", mira())
	b.With("Sec-Fetch-Site", "cross-site").Call("POST /oauth/loose/link", nil).Want(403, "CROSS_ORIGIN_REQUEST")
	unlink := "DELETE /identities/" + b.Call("POST /identities", w.idToken("loose", mira())).Want(201).String("id")

	w.Clock.Advance(11 * time.Minute)
	b.Call("POST /oauth/loose/link", nil).Want(403, "REAUTH_REQUIRED")
	b.Call("POST /identities", w.idToken("loose", JSON{"sub": "2"})).Want(403, "REAUTH_REQUIRED")
	b.Call(unlink, nil).Want(403, "REAUTH_REQUIRED")
	w.trip(b, "acme", mira())
	b.Call(unlink, nil).Want(204)
}

func TestTheLastWayInStays(t *testing.T) {
	eachStore(t, func(t *testing.T, w *world) {
		owner := Must(w.native("acme", mira()))
		Must(w.link(owner, "loose", mira()))
		list, claims := w.identities(owner), w.Claims(owner)

		// Where "loose" is no longer offered, it does not count.
		fewer := Must(social.New(w.Node().Auth, social.Config{Providers: []social.Provider{social.OIDC("acme", issuer, clientID, "")}, Transport: w.out}))
		Is(t, fewer.Unlink(w.Ctx, claims, list[0].ID), autherr.ErrLastWayIn)

		Equal(t, Race(2, func(i int) error { return w.social.Unlink(w.Ctx, claims, list[i].ID) })[""], 1)
		last := w.identities(owner)[0].ID
		Is(t, w.social.Unlink(w.Ctx, claims, last), autherr.ErrLastWayIn)
		Must(0, w.As(owner).ChangePassword(w.Ctx, auth.PasswordChange{NewPassword: Password}))
		Is(t, w.social.Unlink(w.Ctx, claims, last), nil)
		Equal(t, len(w.identities(owner)), 0)
	}, noPasswordless)
}

func TestAnIdentityUnlinkedDuringItsSignInLetsNoOneIn(t *testing.T) {
	eachStore(t, func(t *testing.T, w *world) {
		owner, other := w.SignUp(Email), w.SignUp("ola@example.test")
		for _, taker := range []*auth.Tokens{nil, other} {
			i, claims := Must(w.link(owner, "loose", mira())), w.Claims(owner)
			// Between finding the identity and reading its user.
			w.Faults.Once("Users.Get", func() {
				Must(0, w.social.Unlink(w.Ctx, claims, i.ID))
				if taker != nil {
					Must(w.link(taker, "loose", mira()))
				}
			})
			Is(t, Err(w.native("loose", mira())), autherr.ErrInvalidCredentials)
		}
		Equal(t, len(w.Events("login")), 2)
	})
}

func TestOneIdentityGoesToOneOfTwoUsers(t *testing.T) {
	eachStore(t, func(t *testing.T, w *world) {
		users := []*auth.Tokens{w.SignUp(Email), w.SignUp("ola@example.test")}
		outcomes := Race(2, func(i int) error { return Err(w.link(users[i], "loose", mira())) })
		Equal(t, [2]int{outcomes[""], outcomes["IDENTITY_TAKEN"]}, [2]int{1, 1})
		Equal(t, len(w.Events("identity.linked")), 1)
	})
}

func TestIdentitiesAreBounded(t *testing.T) {
	w := plain(t)
	owner := w.SignUp(Email)
	for i := range 20 {
		Must(w.link(owner, "loose", JSON{"sub": strconv.Itoa(i)}))
	}
	Is(t, Err(w.link(owner, "loose", mira())), autherr.ErrConflict)
}
