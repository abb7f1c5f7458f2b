package middleware_test

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"os/exec"
	"strings"
	"testing"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/middleware"
	"github.com/lintel-auth/auth/token"
)

var quiet = middleware.Options{Logger: slog.New(slog.DiscardHandler)}

func TestGuardsReadBearersAndCookies(t *testing.T) {
	const (
		mira, nobody, forbidden = "200 mira", "200 nobody", "403 CROSS_ORIGIN_REQUEST"
		foreign, crossSite      = "Origin: https://other.test", "Sec-Fetch-Site: cross-site"
	)
	guard := middleware.New(&verifier{issuer: "a"}, quiet, middleware.Options{AllowedOrigins: []string{"https://app.test"}})
	for _, tc := range []struct {
		request           []string
		require, optional string // optional defaults to require
	}{
		{[]string{"GET /"}, "401 NO_TOKEN", nobody},
		{[]string{"GET /?access_token=a/mira", "Authorization: Basic a/mira"}, "401 NO_TOKEN", nobody},
		{[]string{"GET /", bearer("a/mira")}, mira, ""},
		{[]string{"GET /", bearer("junk")}, "401 INVALID_TOKEN", ""},
		{[]string{"GET /", bearer("expired")}, "401 TOKEN_EXPIRED", ""},
		{[]string{"GET /", bearer("outage")}, "503 SERVICE_UNAVAILABLE", ""},
		{[]string{"GET /", bearer("junk"), cookie + "a/mira"}, "401 INVALID_TOKEN", ""},

		{[]string{"GET /", cookie + "a/mira"}, mira, ""},
		{[]string{"GET /", "Cookie: __Secure-lintel_access=a/mira"}, mira, ""},
		{[]string{"GET /", "Cookie: lintel_access=a/mira; __Host-lintel_refresh=a/mira"}, "401 NO_TOKEN", nobody},
		{[]string{"GET /", cookie + "junk"}, "401 INVALID_TOKEN", nobody},
		{[]string{"GET /", cookie + "junk", cookie + "a/mira", cookie + "expired"}, mira, ""},
		{[]string{"GET /", cookie + "junk", cookie + "expired", cookie + "junk"}, "401 TOKEN_EXPIRED", nobody},
		{[]string{"GET /", cookie + "junk", cookie + "outage"}, "503 SERVICE_UNAVAILABLE", ""},

		{[]string{"POST /", cookie + "a/mira", "Sec-Fetch-Site: same-origin"}, mira, ""},
		{[]string{"POST /", cookie + "a/mira", crossSite, "Origin: https://app.test"}, mira, ""},
		{[]string{"POST /", cookie + "a/mira", crossSite}, forbidden, ""},
		{[]string{"DELETE /", cookie + "a/mira", foreign}, forbidden, ""},
		{[]string{"GET /", cookie + "a/mira", foreign, "Sec-WebSocket-Version: 13"}, forbidden, ""},
		{[]string{"GET /", cookie + "a/mira", crossSite}, mira, ""},
		{[]string{"POST /", bearer("a/mira"), crossSite}, mira, ""},
		{[]string{"POST /", crossSite}, "401 NO_TOKEN", nobody},
	} {
		check(t, guard.Require(whoami), tc.require, tc.request...)
		check(t, guard.Limit(whoami), tc.require, tc.request...)
		check(t, guard.Optional(whoami), cmp.Or(tc.optional, tc.require), tc.request...)
	}
}

func TestStackedGuardsVerifyOnce(t *testing.T) {
	v := &verifier{issuer: "a"}
	g := middleware.New(v)
	check(t, g.Optional(g.Require(g.Limit(whoami))), "200 mira", "GET /", bearer("a/mira"))
	rig.Equal(t, v.calls.Load(), 1)
	check(t, g.Optional(g.Require(whoami)), "401 NO_TOKEN", "GET /")
}

func TestAGuardDoesNotTakeAnothersWord(t *testing.T) {
	a, b := middleware.New(&verifier{issuer: "a"}), middleware.New(&verifier{issuer: "b"})
	check(t, a.Require(b.Require(whoami)), "401 INVALID_TOKEN", "GET /", bearer("a/mira"))
	check(t, a.Require(b.Require(whoami)), "200 noor", "GET /", cookie+"a/mira", cookie+"b/noor")
	check(t, a.Require(b.Optional(whoami)), "200 nobody", "GET /", cookie+"a/mira")
}

func TestATokenMustBelongToTheRequestsRealm(t *testing.T) {
	g := middleware.New(&verifier{issuer: "a"}, middleware.Options{Realm: func(r *http.Request) (string, error) {
		if r.PathValue("realm") == "gone" {
			return "", autherr.ErrNotFound
		}
		return r.PathValue("realm"), nil
	}})
	mux := http.NewServeMux()
	mux.Handle("/{realm}", g.Require(whoami))
	check(t, mux, "200 mira", "GET /shop", bearer("a/mira/shop"))
	check(t, mux, "401 INVALID_TOKEN", "GET /bank", bearer("a/mira/shop"))
	check(t, mux, "404 NOT_FOUND", "GET /gone", bearer("a/mira"))
	// Outside the mux there is no path value yet, so the realm is the unnamed one.
	check(t, g.Optional(mux), "401 INVALID_TOKEN", "GET /shop", bearer("a/mira"))
}

func TestAHandlerCannotChangeTheClaims(t *testing.T) {
	check(t, middleware.New(&verifier{issuer: "a"}).Require(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		middleware.Claims(r.Context()).Subject = "admin"
		whoami(w, r)
	})), "200 mira", "GET /", bearer("a/mira"))
}

func TestOnErrorWritesTheRefusalAndOutagesAreStillLogged(t *testing.T) {
	var log strings.Builder
	h := middleware.New(&verifier{issuer: "a"}, middleware.Options{
		Logger: slog.New(slog.NewTextHandler(&log, nil)),
		OnError: func(w http.ResponseWriter, _ *http.Request, e *autherr.Error) {
			w.WriteHeader(http.StatusTeapot)
			fmt.Fprint(w, e.Code)
		},
	}).Require(whoami)
	check(t, h, "418 NO_TOKEN", "GET /")
	rig.Equal(t, log.String(), "")
	check(t, h, "418 SERVICE_UNAVAILABLE", "GET /", bearer("outage"))
	rig.Equal(t, strings.Contains(log.String(), "the store of a is down"), true)
}

func TestAMalformedOriginRefusesEveryRequest(t *testing.T) {
	g := middleware.New(&verifier{issuer: "a"}, quiet, middleware.Options{AllowedOrigins: []string{"*"}})
	check(t, g.Require(whoami), "500 INTERNAL_ERROR", "GET /", bearer("a/mira"))
	check(t, g.Optional(whoami), "500 INTERNAL_ERROR", "GET /")
}

func TestOriginsFollowTheConfigAndAlwaysIncludeBaseURL(t *testing.T) {
	r := rig.New(t, rig.Memory(), func(c *auth.Config) { c.HTTP.AllowedOrigins = []string{"https://config.test"} })
	tokens := r.SignUp(rig.Email)
	own := middleware.New(r.Auth, middleware.Options{AllowedOrigins: []string{"https://option.test"}})
	in, out := "200 "+tokens.User.ID, "403 CROSS_ORIGIN_REQUEST"
	for origin, want := range map[string][2]string{"https://config.test": {in, out}, "https://option.test": {out, in}, rig.BaseURL: {in, in}} {
		check(t, r.Guard.Require(whoami), want[0], "POST /", cookie+tokens.AccessToken, "Origin: "+origin)
		check(t, own.Require(whoami), want[1], "POST /", cookie+tokens.AccessToken, "Origin: "+origin)
	}
}

// closedDoor is a host's verifier that adds a rule to an auth.Auth.
type closedDoor struct{ *auth.Auth }

func (closedDoor) Verify(context.Context, token.Request) (*token.Claims, error) {
	return nil, autherr.ErrAccountDisabled
}

func TestAVerifierThatEmbedsAuthIsStillAsked(t *testing.T) {
	r := rig.New(t, rig.Memory())
	check(t, middleware.New(closedDoor{r.Auth}).Require(whoami), "403 ACCOUNT_DISABLED", "GET /", bearer(r.SignUp(rig.Email).AccessToken))
}

func TestImportsNeitherTheRootNorAStore(t *testing.T) {
	const module = "github.com/lintel-auth/auth"
	deps := string(rig.Must(exec.CommandContext(t.Context(), "go", "list", "-deps", ".").Output()))
	rig.Equal(t, strings.Contains(deps, module+"/token\n"), true)
	for dep := range strings.FieldsSeq(deps) {
		if dep == module || strings.HasPrefix(dep, module+"/store") {
			t.Errorf("middleware depends on %s", dep)
		}
	}
}
