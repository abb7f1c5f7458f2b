package token_test

import (
	"log/slog"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/middleware"
	"github.com/lintel-auth/auth/token"
)

// realIssuer runs on the wall clock, as a Remote does.
func realIssuer(t *testing.T, options ...rig.Option) *rig.Rig {
	return rig.New(t, rig.Memory(), append(options, func(c *auth.Config) {
		c.Now, c.Tokens.Issuer, c.Tokens.Audience = time.Now, "accounts", "shop"
	})...)
}

// mount serves routes under prefix whose guard knows the issuer by URL alone.
func mount(r *rig.Rig, prefix string, c token.RemoteConfig) *token.Remote {
	c.JWKSURL = r.URL() + "/api/v1/auth/.well-known/jwks.json"
	remote := must(token.NewRemote(c))
	guard := middleware.New(remote, middleware.Options{Logger: slog.New(slog.DiscardHandler)})
	r.Mux.Handle(prefix+"/user", guard.Require(rig.Whoami))
	r.Mux.Handle(prefix+"/fresh", guard.Fresh(rig.Whoami))
	r.Mux.Handle(prefix+"/service", guard.Service("billing")(rig.Whoami))
	return remote
}

func TestARemoteNeedsOnlyTheURLAndFollowsRotation(t *testing.T) {
	t.Parallel()
	r := realIssuer(t)
	mount(r, "", token.RemoteConfig{})
	before := r.SignUp(rig.Email)
	rig.Equal(t, r.HTTP().Bearer(before).Do("GET /user", nil).Want(200).String("sub"), before.User.ID)
	r.HTTP().Do("GET /user", nil).Want(401, "NO_TOKEN")
	r.HTTP().With("Authorization", "Bearer "+before.RefreshToken).Do("GET /user", nil).Want(401, "INVALID_TOKEN")
	inRealm := must(r.Register(r.In("other"), auth.Registration{Email: rig.Email, Password: rig.Password})).Tokens
	r.HTTP().Bearer(inRealm).Do("GET /user", nil).Want(401, "INVALID_TOKEN")

	rig.Is(t, r.Keys().Rotate(r.Ctx, auth.Rotation{}), nil)
	r.HTTP().Bearer(r.SignIn(rig.Email)).Do("GET /user", nil).Want(200)
	r.HTTP().Bearer(before).Do("GET /user", nil).Want(200)
}

func TestOnlyConfirmAndFreshSeeRevocation(t *testing.T) {
	for _, tc := range []struct {
		name, code string
		change     func(*rig.Rig, *auth.Tokens)
	}{
		{"logout", "INVALID_TOKEN", func(r *rig.Rig, u *auth.Tokens) { r.HTTP().Bearer(u).Call("POST /logout", nil).Want(204) }},
		{"new claims", "TOKEN_STALE", func(r *rig.Rig, u *auth.Tokens) { must(0, r.Users().RefreshClaims(r.Ctx, u.User.ID)) }},
		{"dropped key", "INVALID_TOKEN", func(r *rig.Rig, _ *auth.Tokens) { must(0, r.Keys().Rotate(r.Ctx, auth.Rotation{DropOld: true})) }},
	} {
		t.Run(tc.name, func(t *testing.T) {
			r := realIssuer(t)
			mount(r, "/default", token.RemoteConfig{MaxAge: time.Hour})
			mount(r, "/confirm", token.RemoteConfig{MaxAge: time.Hour, Confirm: true})
			user, asking := r.SignUp(rig.Email), []string{"GET /default/fresh", "GET /confirm/user", "GET /confirm/fresh"}
			for _, route := range asking {
				r.HTTP().Bearer(user).Do(route, nil).Want(200)
			}
			tc.change(r, user)
			for _, route := range asking {
				r.HTTP().Bearer(user).Do(route, nil).Want(401, tc.code)
			}
			r.HTTP().Bearer(user).Do("GET /default/user", nil).Want(200)
		})
	}
}

func TestFreshReachesPastTheIssuersCache(t *testing.T) {
	r := realIssuer(t, func(c *auth.Config) { c.Revocation.StalenessBound = time.Minute })
	mount(r, "", token.RemoteConfig{Confirm: true})
	client := r.HTTP().Bearer(r.SignUp(rig.Email))
	client.Do("GET /user", nil).Want(200)
	r.Faults.Break("Tokens")
	client.Do("GET /user", nil).Want(200)
	client.Do("GET /fresh", nil).Want(503, "SERVICE_UNAVAILABLE")
}

func TestHS256NeedsTheKeyInTheConfig(t *testing.T) {
	t.Parallel()
	r := realIssuer(t, func(c *auth.Config) { c.Tokens.Keys = []*token.Key{shared} })
	mount(r, "/with", token.RemoteConfig{Keys: []*token.Key{must(token.NewSharedKey([]byte(sharedSecret)))}})
	mount(r, "/without", token.RemoteConfig{})
	client := r.HTTP().Bearer(r.SignUp(rig.Email))
	client.Do("GET /with/user", nil).Want(200)
	client.Do("GET /without/user", nil).Want(401, "INVALID_TOKEN")
}

func TestAServiceCallsAnotherKnowingOnlyURLAndSecret(t *testing.T) {
	for _, confirm := range []bool{false, true} {
		r := realIssuer(t, func(c *auth.Config) {
			c.Services = map[string]auth.Service{"billing": {Secret: rig.Secret, Tenants: []string{"t1"}}, "reports": {Secret: rig.Secret}}
		})
		remote := mount(r, "", token.RemoteConfig{Confirm: confirm})
		get := func(name, secret, path string) (int, error) {
			source := remote.Source(token.Credentials{Service: name, Secret: secret, TenantID: "t1"})
			response, err := (&http.Client{Transport: token.NewTransport(source, nil)}).Get(r.URL() + path)
			if err != nil {
				return 0, err
			}
			return response.StatusCode, response.Body.Close()
		}
		rig.Equal(t, must(get("billing", rig.Secret, "/service")), 200)
		rig.Equal(t, r.Events("service.token_issued")[0].TenantID, "t1")
		rig.Equal(t, must(get("reports", rig.Secret, "/service")), 403)
		rig.Equal(t, must(get("billing", rig.Secret, "/user")), 401)
		rig.Is(t, rig.Err(get("billing", "wrong", "/service")), autherr.ErrInvalidCredentials)
		r.HTTP().Bearer(r.SignUp(rig.Email)).Do("GET /service", nil).Want(401, "INVALID_TOKEN")
	}
}

func TestACookieOnTheParentDomainPassesARemoteGuard(t *testing.T) {
	r := realIssuer(t, func(c *auth.Config) { c.HTTP.CookieDomain = "example.test" })
	mount(r, "", token.RemoteConfig{})
	r.SignUp(rig.Email)
	login := r.HTTP().Call("POST /login", rig.JSON{"email": rig.Email, "password": rig.Password, "transport": "cookie"}).Want(200)
	jar := must(cookiejar.New(nil))
	jar.SetCookies(must(url.Parse(rig.BaseURL)), login.Cookies)

	visit := func(method, origin, from string) int {
		request, w := httptest.NewRequest(method, origin+"/user", nil), httptest.NewRecorder()
		request.Header.Set("Sec-Fetch-Site", from)
		for _, cookie := range jar.Cookies(request.URL) {
			rig.Equal(t, strings.Contains(cookie.Name, "refresh"), false)
			request.AddCookie(cookie)
		}
		r.Mux.ServeHTTP(w, request)
		return w.Code
	}
	rig.Equal(t, visit("GET", "https://orders.example.test", "none"), 200)
	rig.Equal(t, visit("POST", "https://orders.example.test", "same-origin"), 200)
	rig.Equal(t, visit("POST", "https://orders.example.test", "same-site"), 403)
	rig.Equal(t, visit("GET", "https://orders.other.test", "none"), 401)
}
