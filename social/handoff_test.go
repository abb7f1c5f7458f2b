package social_test

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/privacy"
	"github.com/lintel-auth/auth/social"
	"github.com/lintel-auth/auth/tenant"
)

const goOn = BaseURL + "/?oauth=continue"

func TestTokensInTheBodyComeFromFinish(t *testing.T) {
	eachStore(t, func(t *testing.T, w *world) {
		long := with(mira(), JSON{"name": strings.Repeat("<", 1000), "picture": "https://cdn.example.test/?" + strings.Repeat("&", 1900)})
		done := w.trip(w.Browser(), "acme?transport=body", long)
		w.landed(done, goOn)
		c := cookie(done, "__Host-lintel_handoff_")
		Equal(t, c.HttpOnly && len(c.String()) < 4096 && cookie(done, "lintel_refresh") == nil, true)
		b := w.keeping(c)
		b.With("Sec-Fetch-Site", "cross-site").Call("POST /oauth/finish", nil).Want(403, "CROSS_ORIGIN_REQUEST")
		w.HTTP().Call("POST /oauth/finish", nil).Want(400, "INVALID_OAUTH_STATE")
		w.nothingMade()

		outcomes := Race(5, func(int) error {
			r := b.Call("POST /oauth/finish", nil)
			if r.Status != 200 {
				return &autherr.Error{Code: r.String("code")}
			}
			return Err(w.Renew(r.Tokens()))
		})
		Equal(t, [2]int{outcomes[""], outcomes["INVALID_OAUTH_STATE"]}, [2]int{1, 4})

		late := w.Browser()
		w.trip(late, "acme?transport=body", mira())
		w.Clock.Advance(10 * time.Minute)
		late.Call("POST /oauth/finish", nil).Want(400, "INVALID_OAUTH_STATE")
	})
}

func TestTheSecondFactorIsStillAsked(t *testing.T) {
	eachStore(t, func(t *testing.T, w *world) {
		app := w.Enrol(w.Verified(Email))
		b := w.Browser()
		done := w.trip(b, "acme", mira())
		w.landed(done, goOn)
		b.Call("GET /me", nil).Want(401)
		step := b.Call("POST /oauth/finish", nil).Want(200)
		Equal(t, step.JSON["mfa_required"] == true && step.String("access_token") == "", true)
		Equal(t, len(w.Events("login.mfa_required")), 1)
		w.keeping(cookie(done, "handoff")).Call("POST /oauth/finish", nil).Want(400, "INVALID_OAUTH_STATE")

		tokens := b.Call("POST /login/mfa", JSON{"mfa_session_token": step.String("mfa_session_token"), "code": app.Next()}).Want(200).Tokens()
		Equal(t, tokens.RefreshToken+strings.Join(w.Claims(tokens).Methods, " ")+" "+me(b).Email, "oauth otp mfa "+Email)

		// Unlinking voids a sign-in that is waiting for its second factor.
		pending := Step(w.native("acme", mira()))
		Is(t, w.social.Unlink(w.Ctx, w.Claims(tokens), w.identities(tokens)[0].ID), nil)
		Is(t, Err(w.LoginMFA(w.Ctx, auth.MFALogin{Token: pending.Token, Code: app.Next()})), autherr.ErrInvalidToken)
	})
}

func TestAForcedPasswordChangeIsHandedOff(t *testing.T) {
	w := plain(t)
	Must(0, w.Users().ForcePasswordChange(w.Ctx, w.Verified(Email).User.ID))
	b := w.Browser()
	w.landed(w.trip(b, "acme", mira()), goOn)
	reset := b.Call("POST /oauth/finish", nil).Want(403, "PASSWORD_CHANGE_REQUIRED").JSON["details"].(JSON)["reset_token"]
	b.Call("POST /password/reset", JSON{"token": reset, "new_password": Password + "x"}).Want(204)
	w.visit("acme", mira())
}

func TestRequiredConsentsAreAskedBeforeAnAccountExists(t *testing.T) {
	eachStore(t, func(t *testing.T, w *world) {
		Must(privacy.New(w.Auth, privacy.Config{Purposes: map[string]privacy.Purpose{"terms": {Version: "1", Required: true}}}))
		b := w.Browser()
		w.landed(w.trip(b, "acme", mira()), goOn)
		Equal(t, strings.Contains(b.Call("POST /oauth/finish", nil).Want(422).Text, "consents.terms"), true)
		w.nothingMade()
		Equal(t, b.Call("POST /oauth/finish", JSON{"consents": JSON{"terms": true}}).Want(200).Tokens().RefreshToken, "")
		Equal(t, me(b).ID, w.visit("acme", mira()).ID)

		brought := w.idToken("acme", JSON{"sub": "ola"})
		w.HTTP().Call("POST /oauth/acme/token", brought).Want(422)
		w.HTTP().Call("POST /oauth/acme/token", JSON{"id_token": brought.Token, "nonce": nonce, "consents": JSON{"terms": true}}).Want(200)
		Equal(t, len(w.Events("consent.updated")), 2)
	})
}

func TestAClosedRegistrationOpensToAnInvitation(t *testing.T) {
	eachStore(t, func(t *testing.T, w *world) {
		tenants := Must(tenant.New(w.Auth, tenant.Config{}))
		owner := Must(w.Users().Create(w.Ctx, auth.NewUser{Email: "owner@example.test"}))
		team := Must(tenants.Create(w.Ctx, tenant.NewTenant{Name: "Team", OwnerID: owner.ID}))
		Must(tenants.Invitations(team.ID).Create(w.Ctx, tenant.NewInvitation{Email: Email, Role: "member"}))
		invited := JSON{"invitation_token": w.Link(Email, "invitation")}

		other := w.Browser()
		w.trip(other, "acme", JSON{"sub": "ola", "email": "ola@example.test", "email_verified": true}).Want(403, "REGISTRATION_CLOSED")
		other.Call("POST /oauth/finish", nil).Want(403, "REGISTRATION_CLOSED")
		other.Call("POST /oauth/finish", invited).Want(422)

		b := w.Browser()
		w.landed(w.trip(b, "loose?redirect_to=/join", mira()), "/join?error=REGISTRATION_CLOSED")
		b.Call("POST /oauth/finish", invited).Want(200)
		Equal(t, me(b).EmailVerified, true)
		Equal(t, len(w.Events("member.added")), 2)

		// Someone who has an account is not signing up.
		Equal(t, w.visit("acme", JSON{"sub": "o", "email": owner.Email, "email_verified": true}).ID, owner.ID)
	}, func(c *auth.Config) { c.DisableRegistration = true })
}

func TestAHostCanDoItAllFromGo(t *testing.T) {
	w := plain(t)
	Equal(t, w.social.Providers()[0], social.Choice{Name: "acme", Label: "Acme ID"})
	last := httptest.NewRecorder()
	next := func(target string) (http.ResponseWriter, *http.Request) {
		r := httptest.NewRequestWithContext(w.Ctx, http.MethodGet, target, nil)
		for _, line := range last.Header()["Set-Cookie"] {
			r.AddCookie(Must(http.ParseSetCookie(line)))
		}
		last = httptest.NewRecorder()
		return last, r
	}
	rw, r := next("/")
	to := Must(w.social.Begin(w.Ctx, rw, r, social.Start{Provider: "acme", RedirectTo: "/next", Transport: "body"}))
	rw, r = next("/?" + w.out.Approve(to, mira()).Encode())
	w.social.Callback(rw, r, "acme")
	Equal(t, last.Header().Get("Location"), "/next?oauth=continue")

	rw, r = next("/")
	foreign := r.Clone(w.Ctx)
	foreign.Header.Set("Sec-Fetch-Site", "cross-site")
	Is(t, Err(w.social.Finish(w.Ctx, rw, foreign, social.Answers{})), autherr.ErrCrossOrigin)
	claims := w.Claims(Must(w.social.Finish(w.Ctx, rw, r, social.Answers{})))

	Is(t, Err(w.social.BeginLink(w.Ctx, rw, foreign, claims, social.Start{Provider: "loose"})), autherr.ErrCrossOrigin)
	to = Must(w.social.BeginLink(w.Ctx, rw, r, claims, social.Start{Provider: "loose"}))
	rw, r = next("/?" + w.out.Approve(to, mira()).Encode())
	w.social.Callback(rw, r, "loose")
	list := Must(w.social.Identities(w.Ctx, claims))
	Equal(t, list[0].Provider+" "+list[1].Provider, "acme loose")
	Is(t, w.social.Unlink(w.Ctx, claims, list[0].ID), nil)
}
