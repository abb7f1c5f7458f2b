package httppolicy

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"
)

const (
	safari = "User-Agent: Mozilla/5.0 (Macintosh) AppleWebKit/605.1.15 Version/18.0 Safari/605.1.15"
	chrome = "User-Agent: Mozilla/5.0 (X11) AppleWebKit/537.36 Chrome/130.0 Safari/537.36"
)

func TestCookieNamesAndFlagsInEachMode(t *testing.T) {
	const (
		secure = "__Host-lintel_*=v; Path=/; Max-Age=2; HttpOnly; Secure; SameSite=Strict"
		plain  = "lintel_*=v; Path=/; Max-Age=2; HttpOnly; SameSite=Strict"
		shared = "__Secure-lintel_*=v; Path=/; Domain=app.test; Max-Age=2; HttpOnly; Secure; SameSite=Strict"
	)
	for name, tc := range map[string]struct {
		c               Cookies
		r               *http.Request
		access, refresh string
	}{
		"default":                {Cookies{}, request("POST http://app.test/", safari), secure, secure},
		"domain":                 {Cookies{Domain: "app.test"}, request("POST https://app.test/"), shared, secure},
		"insecure":               {Cookies{Insecure: true}, request("POST http://app.test/"), plain, plain},
		"curl on localhost":      {Cookies{}, request("POST http://localhost/"), secure, secure},
		"Chrome on localhost":    {Cookies{}, request("POST http://localhost/", chrome), secure, secure},
		"Safari on localhost":    {Cookies{}, request("POST http://localhost:8080/", safari), plain, plain},
		"Safari on a subdomain":  {Cookies{}, request("POST http://app.localhost/", safari), plain, plain},
		"Safari on ::1":          {Cookies{}, request("POST http://[::1]:8080/", safari), plain, plain},
		"Safari on a lookalike":  {Cookies{}, request("POST http://notlocalhost/", safari), secure, secure},
		"Safari over TLS":        {Cookies{}, request("POST https://localhost/", safari), secure, secure},
		"Host rewritten, Origin": {Cookies{}, request("POST http://127.0.0.1/", safari, "Origin: https://app.test"), secure, secure},
		"Host rewritten, proto":  {Cookies{}, request("GET http://127.0.0.1/", safari, "X-Forwarded-Proto: https"), secure, secure},
	} {
		w := httptest.NewRecorder()
		tc.c.Clear(w, tc.r)
		for i, kind := range []string{AccessCookie, RefreshCookie} {
			want := strings.Replace([]string{tc.access, tc.refresh}[i], "lintel_*", kind, 1)
			cookie := tc.c.New(tc.r, kind, "v", 1500*time.Millisecond)
			if cookie.String() != want {
				t.Errorf("%s: got %s, want %s", name, cookie, want)
			}
			if tc.r.AddCookie(cookie); len(tc.c.Values(tc.r, kind)) != 1 {
				t.Errorf("%s: %s is not read back", name, cookie.Name)
			}
			if got := w.Header()["Set-Cookie"][i]; got != strings.NewReplacer("=v", "=", "=2", "=0").Replace(want) {
				t.Errorf("%s: cleared with %s", name, got)
			}
		}
	}
}

func TestOnlyCookiesOfTheConfiguredScopeAreRead(t *testing.T) {
	const all = "Cookie: __Host-lintel_access=host; __Secure-lintel_access=shared; lintel_access=bare; " +
		"my_lintel_access=other; __Host-lintel_refresh=refresh; __Host-lintel_access="
	for _, tc := range []struct {
		c    Cookies
		r    *http.Request
		want string
	}{
		{Cookies{}, request("GET /", all), "host"},
		{Cookies{Domain: "app.test"}, request("GET /", all), "shared"},
		{Cookies{AnyScope: true}, request("GET /", all), "shared host"},
		{Cookies{Insecure: true}, request("GET /", all), "bare host"},
		{Cookies{}, request("GET http://127.0.0.1/", all, safari, "X-Forwarded-Proto: https"), "host"},
		{Cookies{}, request("GET /", "Cookie: "+strings.Repeat("__Host-lintel_access=old; ", 9)+"__Host-lintel_access=new"), "new old old old"},
	} {
		if got := strings.Join(tc.c.Values(tc.r, AccessCookie), " "); got != tc.want {
			t.Errorf("%+v: got %q, want %q", tc.c, got, tc.want)
		}
	}
}

func TestTheLongestTokenFitsInACookie(t *testing.T) {
	for _, c := range []Cookies{{}, {Domain: "a-rather-long-name.app.test"}} {
		line := c.New(request("POST /"), AccessCookie, strings.Repeat("x", c.MaxToken()), 20*365*24*time.Hour).String()
		if len(line) > 4096 || len(line) < 4080 {
			t.Errorf("%+v: %d bytes", c, len(line))
		}
	}
}

func TestBearerReadsItsSchemeInAnyCase(t *testing.T) {
	for header, want := range map[string]string{"Bearer t": "t", "bEARER  t ": "t", "Bearer": "", "Bearertoken": "", "Basic dXNlcg": "", "": ""} {
		if got := Bearer(request("GET /", "Authorization: "+header)); got != want {
			t.Errorf("%q: got %q, want %q", header, got, want)
		}
	}
}
