package pages_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/lintel-auth/auth"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/pages"
)

func TestAStrangerSignsInAndComesBack(t *testing.T) {
	s := start(t, setup{})
	s.Verified(Email)
	s.browser().open("/reports/a%20b?q=1&r=%2F").signIn(Email).at("/reports/a%20b?q=1&r=%2F")
	// A POST cannot be repeated, so they return to its form.
	s.browser().with("Referer", s.url+"/notes/new").post("/notes").signIn(Email).at("/notes/new")
	s.browser().with("Referer", "http://evil.test/x").post("/notes").at("/auth/sign-in?next=%2F")
}

func TestAFormGoesThroughAfterTheAccessTokenExpires(t *testing.T) {
	s := start(t, setup{option: func(c *auth.Config) { c.Sessions.RefreshGrace = auth.Off }})
	s.Mux.Handle("/stacked", s.guard.Optional(s.guard.Require(s.guard.Fresh(s.guard.Verified(application)))))
	b := s.member(Email)
	for _, path := range []string{"/notes", "/stacked", "/notes"} {
		s.Clock.Advance(pastExpiry)
		b.post(path, "note", "a long draft").at(path).sees("note=a long draft")
		Equal(t, len(b.Cookies()), 2)
		Equal(t, b.Header.Get("Cache-Control"), "no-store")
		Equal(t, len(b.open(path).Cookies()), 0)
	}
	b.open("/auth/account")
	s.Clock.Advance(pastExpiry)
	b.press("Save", "full_name", "Mira").sees("Saved.")
	s.Clock.Advance(pastExpiry)
	b.open("/auth/sign-in").at("/")
	Equal(t, len(s.Events("token.reused")), 0)

	s.Clock.Advance(8 * 24 * time.Hour)
	b.isSignedOut()
}

func TestTabsCrossAnExpiryTogether(t *testing.T) {
	s := start(t, setup{})
	b := s.member(Email)
	s.Clock.Advance(pastExpiry)
	outcomes := Race(8, func(int) error {
		response, err := (&http.Client{Jar: b.jar}).Do(Must(http.NewRequestWithContext(s.Ctx, http.MethodGet, s.url+"/tab", nil)))
		if err == nil && response.Body.Close() == nil && response.Request.URL.Path != "/tab" {
			return http.ErrNoCookie
		}
		return err
	})
	Equal(t, outcomes[""], 8)
	s.Clock.Advance(pastExpiry)
	b.open("/").at("/")
}

func TestAStaleTokenIsRenewedAndAnEndedSessionIsNot(t *testing.T) {
	s := start(t, setup{})
	s.Mux.Handle("/admin", s.guard.Role("admin")(application))
	b := s.member(Email).open("/admin").refused(403, "needs the role admin")
	b.with().follow("Sign out").at("/auth/sign-out")
	Is(t, s.Users().SetRole(s.Ctx, s.id(Email), "admin"), nil)
	b.post("/admin", "note", "kept").sees("role=admin", "note=kept")
	Is(t, s.Users().Disable(s.Ctx, s.id(Email)), nil)
	b.open("/admin").at("/auth/sign-in").signIn(Email).refused(403, "disabled")
}

func TestEachGuardLeadsToThePageThatLiftsIt(t *testing.T) {
	s := start(t, setup{})
	s.Mux.Handle("/vault", s.guard.Verified(s.guard.MFA(s.guard.Recent(5*time.Minute)(application))))
	s.SignUp(Email)
	b := s.as(Email).open("/vault").at("/auth/verify-email?next=%2Fvault")
	Equal(t, b.value("email"), Email)
	s.browser().open(s.Last(Email, "verify_email").Link).press("Verify email") // on another device
	b.open(b.Request.URL.String()).follow("Continue").at("/auth/two-step?next=%2Fvault").press("Authenticator app")
	b.press("Turn on", "code", b.scanQR()()).follow("I have saved them").at("/vault")
	s.Clock.Advance(6 * time.Minute)
	b.open("/vault").at("/auth/reauthenticate").press("Confirm", "password", Password).at("/vault")
}

func TestWhatSigningInCannotLiftDoesNotLoop(t *testing.T) {
	s := start(t, setup{option: func(c *auth.Config) { c.Revocation.StalenessBound = time.Minute }})
	s.Mux.Handle("/service", s.guard.Service("billing")(application))
	s.Mux.Handle("/fresh", s.guard.Fresh(application))
	b := s.member(Email).open("/service").refused(403)

	// This node still has the token in its cache.
	b.open("/").at("/")
	Is(t, s.Node().Users().SignOut(s.Ctx, s.id(Email)), nil)
	b.open("/auth/account").at("/auth/sign-in")
	b.open("/fresh").at("/auth/sign-in")
}

func TestScriptsGetJSON(t *testing.T) {
	s := start(t, setup{})
	for _, header := range [][]string{{"Accept", "application/json"}, {"Accept", "*/*", "Sec-Fetch-Mode", "cors"}, {"Authorization", "Bearer x"}} {
		s.browser().with(header...).open("/reports").refused(401, `"code"`)
	}
	b := s.member(Email).with("Accept", "application/json")
	s.Clock.Advance(pastExpiry)
	b.with("Authorization", "Bearer x").open("/").refused(401, "INVALID_TOKEN")
	b.open("/").at("/")
}

func TestALinkOnAnotherSiteIsFollowedAgainFromThisOne(t *testing.T) {
	s := start(t, setup{})
	s.Mux.Handle("/public", s.guard.Optional(application))
	for _, header := range [][]string{{"Sec-Fetch-Site", "cross-site", "Sec-Fetch-Dest", "document"}, {"Referer", "http://mail.test/"}} {
		for _, path := range []string{"/reports?year=2031", "/auth/sign-in"} {
			Equal(t, s.browser().with(header...).open(path).at(path).Header.Get("Refresh"), "0; url="+path)
		}
	}
	s.browser().with("Sec-Fetch-Site", "same-origin", "Sec-Fetch-Dest", "document").open("/reports").at("/auth/sign-in")
	s.browser().open("/public").sees("stranger")
}

func TestCrossSitePostsChangeNothing(t *testing.T) {
	s := start(t, with(teams, optionalConsents, providers, passkeys))
	b := s.member(Email)
	events := len(s.Events())
	for _, wait := range []time.Duration{0, pastExpiry} {
		s.Clock.Advance(wait)
		for _, header := range [][]string{{"Sec-Fetch-Site", "cross-site"}, {"Sec-Fetch-Site", "same-site"}, {"Origin", "http://evil.test"}} {
			for _, path := range append(paths(), "/../notes") {
				forged := b.with(header...).post("/auth"+path, "identifier", Email, "email", other, "password", Password, "full_name", "Forged")
				Equal(t, len(forged.refused(403, "came from another site").Cookies()), 0)
			}
			s.browser().with(header...).post("/auth/sign-in", "identifier", Email, "password", Password).refused(403)
		}
	}
	Equal(t, len(s.Events()), events)
}

func TestAnOutageSignsNoOneOut(t *testing.T) {
	s := start(t, setup{})
	b := s.member(Email)
	form := s.browser().open("/")
	for _, wait := range []time.Duration{0, pastExpiry} {
		s.Clock.Advance(wait)
		s.Faults.Break("")
		for _, down := range []*browser{b.with().open("/auth/account"), b.with().open("/auth/sign-in"), b.with().post("/auth/sign-out"), form.signIn(Email)} {
			down.refused(503, "Try again shortly").lacks(ErrDown.Error())
			Equal(t, len(down.Cookies()), 0)
			Equal(t, down.Header.Get("Retry-After"), "1")
		}
		Equal(t, form.value("identifier"), Email)
		s.Faults.Mend()
	}
	s.Faults.Break("")
	b.post("/notes").refused(503)
	s.Faults.Mend()
	b.open("/").at("/")
	Equal(t, strings.Contains(s.Logs(), ErrDown.Error()) && !strings.Contains(s.Logs(), Email), true)
}

func TestAnotherPrefix(t *testing.T) {
	s := start(t, setup{pages: pages.Config{Prefix: "/id"}})
	s.Verified(Email)
	b := s.browser().open("/reports").at("/id/sign-in?next=" + url.QueryEscape("/reports")).lacks(`"/auth/`)
	b.signIn(Email).at("/reports").open("/id/").at("/id/account").lacks(`"/auth/`)
}
