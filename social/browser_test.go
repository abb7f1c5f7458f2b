package social_test

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/social"
	"github.com/lintel-auth/auth/token"
)

func TestABrowserSignsUpThenIn(t *testing.T) {
	eachStore(t, func(t *testing.T, w *world) {
		b := w.Browser()
		Equal(t, b.Call("GET /oauth", nil).Want(200).Text, `{"providers":[{"name":"acme","label":"Acme ID"},{"name":"loose","label":"loose"}]}`+"\n")
		start := b.Call("GET /oauth/acme?redirect_to=/home&remember_me=true&device_id=laptop", nil).Want(302)
		c, to := cookie(start, "__Host-lintel_oauth_"), start.Header.Get("Location")
		Equal(t, c.HttpOnly && c.Secure && c.SameSite == http.SameSiteLaxMode && !strings.Contains(to, c.Value), true)
		asked := Must(url.Parse(to)).Query()
		Equal(t, asked.Get("redirect_uri")+" "+asked.Get("scope"), BaseURL+"/api/v1/auth/oauth/acme/callback openid email profile")

		done := back(b, "acme", w.out.Approve(to, with(mira(), JSON{"email": "Mira@Example.test", "locale": "id_ID", "picture": "https://cdn.example.test/m.png"})))
		w.landed(done, "/home")
		Equal(t, cookie(done, "lintel_refresh").MaxAge, 30*24*3600)
		Equal(t, len(b.Jar.Cookies(Must(url.Parse(w.URL())))), 2)
		u := me(b)
		Equal(t, [4]string{u.Email, u.FullName, u.Locale, u.AvatarURL}, [4]string{Email, "Mira", "id-ID", "https://cdn.example.test/m.png"})
		Equal(t, u.EmailVerified, true)
		claims := Decode[token.Claims](b.Do("GET /whoami", nil))
		Equal(t, claims.DeviceID+" "+strings.Join(claims.Methods, ","), "laptop oauth")

		// The provider has changed the address, to that of another account.
		w.Verified("new@example.test")
		again := w.visit("acme", with(mira(), JSON{"email": "new@example.test"}))
		Equal(t, again.ID+again.Email, u.ID+Email)
		list := Decode[struct{ Identities []social.Identity }](b.Call("GET /identities", nil)).Identities
		Equal(t, len(list), 1)
		Equal(t, list[0].Issuer+" "+list[0].Subject+" "+list[0].Email, issuer+" mira-1 new@example.test")
		Equal(t, len(w.Events("identity.linked")), 1)
		Equal(t, w.out.Count(issuer+"/.well-known/openid-configuration")+w.out.Count(issuer+"/keys"), 2)
	})
}

func TestBadIDTokensFromTheProviderCreateNothing(t *testing.T) {
	w := plain(t)
	for want, changes := range map[string][]JSON{
		"wrong nonce":       {{"nonce": "other"}, {"nonce": ""}},
		"another issuer":    {{"iss": looseIssuer}, {"iss": ""}},
		"another audience":  {{"aud": "other"}, {"aud": "ios-app"}, {"aud": []string{clientID, "other"}}, {"aud": []string{clientID, "other"}, "azp": "other"}},
		"expired":           {{"exp": w.Clock.Now().Unix() - 61}},
		"not yet valid":     {{"nbf": w.Clock.Now().Unix() + 600}},
		"no usable subject": {{"sub": ""}, {"sub": strings.Repeat("s", 256)}, {"sub": "a\x00"}, {"sub": "a\xff"}},
	} {
		for _, change := range changes {
			if got := w.trip(w.Browser(), "acme", with(mira(), change)).Want(401, "INVALID_ID_TOKEN").String("error"); !strings.Contains(got, want) {
				t.Errorf("%v: %s", change, got)
			}
		}
	}
	w.nothingMade()
	Equal(t, len(w.Events("login.failed")), 14)
	w.visit("acme", with(mira(), JSON{"aud": []string{"other", clientID}, "azp": clientID, "exp": w.Clock.Now().Unix() - 20}))
}

func TestTheStateIsForOneBrowserAndOneProvider(t *testing.T) {
	w := plain(t)
	b, other := w.Browser(), w.Browser()
	start := b.Call("GET /oauth/acme", nil)
	params, binding := w.out.Approve(start.Header.Get("Location"), mira()), cookie(start, "lintel_oauth_")
	binding.Value = cookie(other.Call("GET /oauth/acme", nil), "lintel_oauth_").Value

	back(other, "acme", params).Want(400, "INVALID_OAUTH_STATE")
	back(w.keeping(binding), "acme", params).Want(400, "INVALID_OAUTH_STATE")
	back(b, "loose", params).Want(400, "INVALID_OAUTH_STATE")
	back(b, "nobody", params).Want(404, "NOT_FOUND")
	for _, state := range []string{"", "junk", params.Get("state")[:60]} {
		back(b, "acme", url.Values{"code": params["code"], "state": {state}}).Want(400, "INVALID_OAUTH_STATE")
	}
	b.Call("GET /oauth/acme/callback?state=%zz", nil).Want(400, "MALFORMED_REQUEST")
	w.nothingMade()
	Equal(t, w.out.Count(issuer+"/token")+w.out.Count(looseIssuer+"/token"), 0)
	w.landed(back(b, "acme", params), BaseURL+"/")
}

func TestACallbackWorksOnce(t *testing.T) {
	eachStore(t, func(t *testing.T, w *world) {
		start := w.HTTP().Call("GET /oauth/acme", nil)
		b := w.keeping(cookie(start, "lintel_oauth_"))
		// Each has a good code, so only the state can stop it.
		outcomes := Race(6, func(int) error {
			if r := back(b, "acme", w.out.Approve(start.Header.Get("Location"), mira())); r.Status != 303 {
				return &autherr.Error{Code: r.String("code")}
			}
			return nil
		})
		Equal(t, [2]int{outcomes[""], outcomes["INVALID_OAUTH_STATE"]}, [2]int{1, 5})
		Equal(t, len(w.Events("login")), 1)
	})
}

func TestACodeIsNoUseInAnotherAttempt(t *testing.T) {
	w := plain(t)
	b := w.Browser()
	stolen, own := w.out.Approve(begin(w.Browser(), "acme"), mira()), w.out.Approve(begin(b, "acme"), mira())
	own["code"] = stolen["code"]
	Equal(t, strings.Contains(back(b, "acme", own).Want(400, "OAUTH_FAILED").Text, "invalid_grant"), true)
	Equal(t, strings.Contains(w.Logs(), "invalid_grant") && !strings.Contains(w.Logs(), stolen.Get("code")), true)

	params := w.out.Approve(begin(b, "acme"), mira())
	params.Set("iss", looseIssuer)
	back(b, "acme", params).Want(400, "OAUTH_FAILED")
	w.nothingMade()
}

func TestTabsAllComplete(t *testing.T) {
	w := plain(t)
	b := w.Browser()
	first, second := begin(b, "acme?redirect_to=/one"), begin(b, "acme?redirect_to=/two")
	w.landed(back(b, "acme", w.out.Approve(first, mira())), "/one")
	w.landed(back(b, "acme", w.out.Approve(second, mira())), "/two")

	w.trip(b, "acme?transport=body", mira())
	w.trip(b, "acme?transport=body", mira())
	b.Call("POST /oauth/finish", nil).Want(200)
	b.Call("POST /oauth/finish", nil).Want(200)

	// Abandoned ones do not pile up.
	b = w.Browser()
	for range 25 {
		second = begin(b, "acme")
	}
	Equal(t, len(b.Jar.Cookies(Must(url.Parse(w.URL())))), 10)
	back(b, "acme", w.out.Approve(second, mira())).Want(303)
}

func TestErrorsGoToTheTargetIfThereIsOne(t *testing.T) {
	w := plain(t)
	b := w.Browser()
	refuse := func(provider, code string) *Reply {
		state := w.out.Approve(begin(b, provider), nil)["state"]
		return back(b, provider, url.Values{"state": state, "error": {code}, "error_description": {Email}})
	}
	refuse("acme", "access_denied").Want(400, "OAUTH_CANCELLED")
	refuse("acme", "temporarily_unavailable").Want(503, "PROVIDER_UNAVAILABLE")
	Equal(t, strings.Contains(refuse("acme", "<b>"+Email).Want(400, "OAUTH_FAILED").Text+w.Logs(), Email), false)
	w.landed(refuse("acme?redirect_to="+url.QueryEscape("/in?a=b&error=OLD#top"), "access_denied"), "/in?a=b&error=OAUTH_CANCELLED#top")

	late := w.out.Approve(begin(b, "acme?redirect_to=/in"), mira())
	w.Clock.Advance(15 * time.Minute)
	w.landed(back(b, "acme", late), "/in?error=INVALID_OAUTH_STATE")

	w.landed(b.Call("GET /oauth/nobody?redirect_to=/in", nil), "/in?error=NOT_FOUND")
	b.Call("GET /oauth/acme?transport=url", nil).Want(422)
	b.Call("GET /oauth/acme?remember_me=maybe", nil).Want(422)
	w.nothingMade()
}

func TestAStoreOutageKeepsTheAttempt(t *testing.T) {
	w := plain(t)
	b := w.Browser()
	params := w.out.Approve(begin(b, "acme"), mira())
	w.Faults.Break("Challenges.")
	back(b, "acme", params).Want(503, "SERVICE_UNAVAILABLE")
	w.Faults.Mend()
	Equal(t, len(w.Events("login.failed")), 0)
	back(b, "acme", params).Want(303)
}

func TestTargetsComeFromTheAllowList(t *testing.T) {
	w := newWorld(t, Memory(), social.Config{Redirects: []string{"https://shop.example.test/account/"}},
		func(c *auth.Config) { c.HTTP.AllowedOrigins = []string{"https://spa.example.test", "app://localhost"} })
	for _, target := range []string{
		"/", "/a/b?c=//d#e", BaseURL + "/x", "https://spa.example.test", "https://shop.example.test/account", "https://SHOP.example.test:443/account/a",
	} {
		w.landed(w.trip(w.Browser(), "acme?redirect_to="+url.QueryEscape(target), mira()), target)
	}
	for _, target := range []string{
		"//other.test", "///other.test", `/\other.test`, "/\t/other.test", "/%2Fother.test/ ", "/a/..//other.test", "other.test", "https:other.test", "https:/other.test",
		"javascript:alert(1)", "app://localhost", "https://other.test", BaseURL + ".other.test", BaseURL + "@other.test", "https://x@app.example.test",
		"http://app.example.test", BaseURL + ":8443", "https://shop.example.test", "https://shop.example.test/accounts",
		"https://shop.example.test/account/../x", "https://shop.example.test/account/%2e%2E/x", "/a\r\nSet-Cookie: a=b", "/" + strings.Repeat("a", 1000),
	} {
		if r := w.HTTP().Call("GET /oauth/acme?redirect_to="+url.QueryEscape(target), nil); r.Status != 422 {
			t.Errorf("%q: %d %s", target, r.Status, r.Header.Get("Location"))
		}
	}
}

func TestACrossSiteCallbackLandsThroughAPage(t *testing.T) {
	w := plain(t)
	r := w.trip(w.Browser().With("Sec-Fetch-Site", "cross-site"), "acme?redirect_to="+url.QueryEscape(`/a?b="><script>&c`), mira()).Want(200)
	Equal(t, strings.Contains(r.Text, `content="0;url=/a?b=&#34;&gt;&lt;script&gt;&amp;c"`) && !strings.Contains(r.Text, "<script"), true)
	Equal(t, r.Header.Get("Referrer-Policy")+" "+r.Header.Get("Cache-Control"), "no-referrer no-store")
	Equal(t, cookie(r, "lintel_refresh") != nil, true)
}

func TestRealmsAreApart(t *testing.T) {
	c := social.Config{CallbackURL: func(realm, provider string) string { return "https://" + realm + ".example.test/" + provider }}
	w := newWorld(t, Memory(), c, func(c *auth.Config) {
		c.HTTP.Realm = func(r *http.Request) (string, error) { return r.Header.Get("Realm"), nil }
	})
	north, south := w.Browser().With("Realm", "north"), w.Browser().With("Realm", "south")
	to := begin(north, "acme")
	Equal(t, Must(url.Parse(to)).Query().Get("redirect_uri"), "https://north.example.test/acme")
	back(north.With("Realm", "south"), "acme", w.out.Approve(to, mira())).Want(400, "INVALID_OAUTH_STATE")
	back(north, "acme", w.out.Approve(to, mira())).Want(303)
	w.trip(south, "acme", mira()).Want(303)
	Equal(t, me(north).ID == me(south).ID, false)
}

func TestStartsAndSignUpsAreLimited(t *testing.T) {
	w := plain(t, Limited, func(c *auth.Config) {
		c.Limits.StartsPerIP, c.Limits.RegistrationsPerIP = auth.Rate{Count: 3, Per: time.Minute}, auth.Rate{Count: 1, Per: time.Minute}
	})
	w.visit("acme", mira())
	w.trip(w.Browser(), "acme", JSON{"sub": "second"}).Want(429, "RATE_LIMITED")
	w.visit("acme", mira())
	w.HTTP().Call("GET /oauth/acme", nil).Want(429, "RATE_LIMITED")
	w.HTTP().Call("POST /oauth/acme/token", w.idToken("acme", mira())).Want(429, "RATE_LIMITED")
}

func TestTheHostSeesAndMayRefuse(t *testing.T) {
	var seen []string
	w := newWorld(t, Memory(), social.Config{Accept: func(_ context.Context, a social.Assertion) error {
		seen = append(seen, a.Provider+" "+a.Subject+" "+a.AccessToken)
		switch {
		case strings.Contains(string(a.Claims), `"team":"red"`):
			return autherr.ErrForbidden
		case !a.EmailVerified:
			return errors.New("the directory is down")
		}
		return nil
	}})
	w.trip(w.Browser(), "acme", with(mira(), JSON{"team": "red"})).Want(403, "INSUFFICIENT_PERMISSIONS")
	Is(t, Err(w.native("loose", mira())), autherr.ErrUnavailable)
	w.nothingMade()
	w.visit("acme", mira())
	Equal(t, slices.Equal(seen, []string{"acme mira-1 " + accessToken, "loose mira-1 ", "acme mira-1 " + accessToken}), true)
}
