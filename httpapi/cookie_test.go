package httpapi_test

import (
	"context"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/lintel-auth/auth"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
)

func cookieLogin(c Client) *Reply { return c.Call("POST /login", credentials("transport", "cookie")) }

func TestWholeFlowWithCookies(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b)
		phone, laptop := r.Browser(), r.Browser()
		reply := laptop.Call("POST /register", credentials("transport", "cookie")).Want(201)
		Equal(t, strings.Contains(reply.Text, "refresh_token"), false)
		Equal(t, len(reply.Cookies), 2)
		for _, c := range reply.Cookies {
			Equal(t, c.HttpOnly && c.Secure && c.SameSite == http.SameSiteStrictMode && strings.HasPrefix(c.Name, "__Host-"), true)
			Equal(t, c.MaxAge, 7*86400)
		}
		cookieLogin(phone).Want(200)
		laptop.Do("POST /whoami", nil).Want(200)

		r.Clock.Advance(time.Hour)
		laptop.Do("GET /whoami", nil).Want(401, "TOKEN_EXPIRED")
		// A script cannot trade the cookie for a token that it can read.
		Equal(t, strings.Contains(laptop.Call("POST /refresh", JSON{"transport": "body"}).Want(200).Text, "lr1_"), false)
		laptop.Do("GET /whoami", nil).Want(200)

		r.Clock.Advance(time.Hour)
		laptop.Call("POST /logout", nil).Want(204)
		laptop.Do("GET /whoami", nil).Want(401, "NO_TOKEN")
		laptop.Call("POST /refresh", nil).Want(401, "NO_TOKEN")
		phone.Call("POST /refresh", nil).Want(200)
		Equal(t, len(phone.Call("GET /sessions", nil).Want(200).JSON["sessions"].([]any)), 1)

		other := r.SignIn(Email)
		phone.Call("POST /logout", JSON{"logout_all_devices": true}).Want(204)
		r.HTTP().Bearer(other).Do("GET /whoami", nil).Want(401)
	})
}

func TestOtherOriginsCannotUseCookies(t *testing.T) {
	r := New(t, Memory(), func(c *auth.Config) { c.HTTP.AllowedOrigins = []string{"https://spa.example.test/"} })
	tokens, browser := r.SignUp(Email), r.Browser()
	cookieLogin(browser).Want(200)
	for _, evil := range []Client{
		browser.With("Origin", "https://evil.test"),
		browser.With("Origin", "null"),
		browser.With("Origin", "https://blog.example.test").With("Sec-Fetch-Site", "same-site"),
	} {
		for _, reply := range []*Reply{
			cookieLogin(evil), evil.Call("POST /refresh", nil), evil.Call("POST /logout", nil),
			evil.Call("PUT /profile", JSON{"full_name": "x"}), evil.Do("POST /whoami", nil),
		} {
			reply.Want(403, "CROSS_ORIGIN_REQUEST")
			Equal(t, len(reply.Cookies), 0)
			Equal(t, reply.Header.Get("Access-Control-Allow-Origin"), "")
		}
		evil.Bearer(tokens).Do("POST /whoami", nil).Want(200)
	}

	spa := browser.With("Origin", "https://spa.example.test").With("Sec-Fetch-Site", "same-site")
	preflight := spa.With("Access-Control-Request-Method", "PUT").With("Access-Control-Request-Headers", "authorization,content-type")
	for _, reply := range []*Reply{preflight.Call("OPTIONS /profile", nil).Want(204), spa.Call("POST /refresh", nil).Want(200)} {
		Equal(t, reply.Header.Get("Access-Control-Allow-Origin"), "https://spa.example.test")
		Equal(t, reply.Header.Get("Access-Control-Allow-Credentials"), "true")
	}
}

func TestNoOriginIsAllowedByDefault(t *testing.T) {
	r := New(t, Memory(), func(c *auth.Config) { c.BaseURL = "" })
	reply := r.HTTP().With("Origin", "https://evil.test").Call("GET /me", nil)
	Equal(t, reply.Header.Get("Access-Control-Allow-Origin"), "")
}

func TestCookiesWorkInAwkwardPlaces(t *testing.T) {
	r := New(t, Memory())
	r.SignUp(Email)
	t.Run("a proxy rewrites Host", func(*testing.T) {
		browser := r.Browser().With("Origin", BaseURL)
		cookieLogin(browser).Want(200)
		browser.Do("POST /whoami", nil).Want(200)
	})
	t.Run("Safari on plain localhost", func(t *testing.T) {
		r := r.Node(func(c *auth.Config) { c.BaseURL = "http://localhost" })
		safari := r.Browser().With("Origin", r.URL()).With("User-Agent", "Mozilla/5.0 (Macintosh) AppleWebKit/605.1.15 Version/18.0 Safari/605.1.15")
		Equal(t, cookieLogin(safari).Want(200).Cookies[0].Secure, false)
		safari.Call("POST /refresh", nil).Want(200)
		safari.Do("GET /whoami", nil).Want(200)
	})
	t.Run("a stale cookie of the same name", func(*testing.T) {
		old, fresh := r.SignIn(Email), r.SignIn(Email)
		Is(t, r.Logout(r.Ctx, auth.Logout{RefreshToken: old.RefreshToken}), nil)
		pair := func(t *auth.Tokens) string {
			return "__Host-lintel_access=" + t.AccessToken + "; __Host-lintel_refresh=" + t.RefreshToken
		}
		for _, header := range []string{pair(old) + "; " + pair(fresh), pair(fresh) + "; " + pair(old)} {
			r.HTTP().With("Cookie", header).Do("GET /whoami", nil).Want(200)
			r.HTTP().With("Cookie", header).Call("POST /refresh", nil).Want(200)
		}
	})
}

func TestClaimsThatOverflowACookieAreAClearErrorAndSpendNothing(t *testing.T) {
	size := 0
	r := New(t, Memory(), func(c *auth.Config) {
		c.Sessions.RefreshGrace = auth.Off
		c.Hooks.Claims = func(context.Context, auth.SessionInfo) (map[string]any, error) {
			return map[string]any{"big": strings.Repeat("x", size)}, nil
		}
	})
	r.SignUp(Email)
	browser := r.Browser()
	cookieLogin(browser).Want(200)
	size = 3000
	Equal(t, strings.Contains(cookieLogin(browser).Want(500, "TOKEN_TOO_LARGE").Text, "4,096-byte cookie"), true)
	browser.Call("POST /refresh", nil).Want(500, "TOKEN_TOO_LARGE")
	Equal(t, len(r.Events("login")), 2)
	r.HTTP().Call("POST /login", credentials()).Want(200)
	size = 0
	browser.Call("POST /refresh", nil).Want(200)
}

func TestHTTPSOnRequest(t *testing.T) {
	strict := func(c *auth.Config) { c.HTTP.RedirectHTTPS, c.HTTP.HSTS = true, 365*24*time.Hour }
	r := New(t, Memory(), strict)
	plain := r.HTTP().With("Host", "evil.test")
	reply := plain.Call("GET /me?a=b", nil).Want(308)
	Equal(t, reply.Header.Get("Location"), BaseURL+"/api/v1/auth/me?a=b")
	Equal(t, reply.Header.Get("Strict-Transport-Security"), "")
	plain.Call("POST /register", credentials()).Want(403, "HTTPS_REQUIRED")
	reply = plain.With("X-Forwarded-Proto", "https").Call("POST /register", credentials()).Want(201)
	Equal(t, reply.Header.Get("Strict-Transport-Security"), "max-age=31536000; includeSubDomains")

	direct := r.Node(func(c *auth.Config) { c.HTTP.TrustedProxies = nil })
	direct.HTTP().With("X-Forwarded-Proto", "https").Call("POST /login", credentials()).Want(403)
}
