//go:build unix

package e2e

import (
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"strings"
	"testing"

	"github.com/oauth2-proxy/mockoidc"

	. "github.com/lintel-auth/auth/internal/testkit/rig"
)

// The example server, configured by its variables, against a provider that others wrote.
func TestSignInThroughAnOutsideProvider(t *testing.T) {
	idp := Must(mockoidc.Run())
	t.Cleanup(func() { _ = idp.Shutdown() })
	p := startProcess(t, vars{"OIDC_ISSUER": idp.Issuer(), "OIDC_CLIENT_ID": idp.ClientID, "OIDC_CLIENT_SECRET": idp.ClientSecret, "OIDC_TRUSTED": "true"})
	p.call(201, "POST "+api+"/register", "", JSON{"email": Email, "password": Password})

	// visit follows the redirects as a new browser, after tamper has seen each of them.
	visit := func(tamper func(path string, query url.Values)) (final *url.URL, body string) {
		browser := &http.Client{Jar: Must(cookiejar.New(nil)), CheckRedirect: func(r *http.Request, _ []*http.Request) error {
			query := r.URL.Query()
			tamper(r.URL.Path, query)
			r.URL.RawQuery = query.Encode()
			return nil
		}}
		reply, err := browser.Get("http://" + p.addr + api + "/oauth/oidc?redirect_to=" + api + "/me")
		Is(t, err, nil)
		defer reply.Body.Close()
		return reply.Request.URL, string(Must(io.ReadAll(reply.Body)))
	}
	change := func(at, name, value string) func(string, url.Values) {
		return func(path string, query url.Values) {
			if strings.HasSuffix(path, at) {
				query.Set(name, value)
			}
		}
	}
	refused := func(code string, tamper func(string, url.Values)) {
		t.Helper()
		if final, body := visit(tamper); final.Query().Get("error") != code && !strings.Contains(body, code) || strings.Contains(body, "email") {
			t.Errorf("want %s, got %s: %s", code, final.Path, body)
		}
	}
	refused("INVALID_ID_TOKEN", change("/authorize", "nonce", "other"))
	refused("OAUTH_FAILED", change("/authorize", "code_challenge", strings.Repeat("A", 43)))
	refused("INVALID_OAUTH_STATE", change("/authorize", "state", "other"))
	refused("OAUTH_CANCELLED", change("/callback", "error", "access_denied"))

	// The owner of the address takes the account from whoever signed up with it.
	idp.QueueUser(&mockoidc.MockUser{Subject: "mira", Email: Email, EmailVerified: true})
	var used url.Values
	final, body := visit(func(path string, query url.Values) {
		if strings.HasSuffix(path, "/callback") {
			used = query
		}
	})
	Equal(t, final.RawQuery == "" && strings.Contains(body, Email) && strings.Contains(body, `"email_verified":true`), true)
	p.call(401, "POST "+api+"/login", "", JSON{"email": Email, "password": Password})
	refused("OAUTH_FAILED", change("/callback", "code", used.Get("code")))
	refused("INVALID_OAUTH_STATE", change("/callback", "state", used.Get("state")))

	session := Must(idp.SessionStore.NewSession("openid email", "n-1", &mockoidc.MockUser{Subject: "mira"}, "", ""))
	native := JSON{"id_token": Must(session.IDToken(idp.Config(), idp.Keypair, idp.Now())), "nonce": "n-1"}
	p.call(200, "POST "+api+"/oauth/oidc/token", "", native)
	p.call(401, "POST "+api+"/oauth/oidc/token", "", native)
	// It has the same issuer, audience and key as the ID token.
	native["id_token"] = Must(session.AccessToken(idp.Config(), idp.Keypair, idp.Now()))
	p.call(401, "POST "+api+"/oauth/oidc/token", "", native)
}
