package social_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/lintel-auth/auth"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/internal/testkit/rig/idp"
	"github.com/lintel-auth/auth/social"
)

const (
	issuer       = idp.Issuer
	clientID     = idp.ClientID
	clientSecret = idp.ClientSecret
	accessToken  = idp.AccessToken
	looseIssuer  = "https://loose.example.test"
	nonce        = "app-nonce"
)

var with, answer = idp.With, idp.Answer

// world is a node with the trusted provider "acme" and the untrusted "loose".
type world struct {
	*Rig
	t      *testing.T
	out    *idp.Outside
	social *social.Social
}

func newWorld(t *testing.T, b Backend, c social.Config, options ...Option) *world {
	r := New(t, b, append([]Option{Messaging}, options...)...)
	w := &world{Rig: r, t: t, out: idp.Start(t, r.Clock)}
	w.out.OIDC(issuer, nil)
	w.out.OIDC(looseIssuer, nil)
	acme := social.OIDC("acme", issuer, clientID, clientSecret)
	acme.Label, acme.Trusted, acme.Audiences = "Acme ID", true, []string{"ios-app"}
	c.Providers = append([]social.Provider{acme, social.OIDC("loose", looseIssuer, clientID, clientSecret)}, c.Providers...)
	c.Transport = w.out
	w.social = Must(social.New(r.Auth, c))
	r.Features = append(r.Features, w.social)
	return w
}

func plain(t *testing.T, options ...Option) *world {
	return newWorld(t, Memory(), social.Config{}, options...)
}

func eachStore(t *testing.T, test func(*testing.T, *world), options ...Option) {
	EachStore(t, func(t *testing.T, b Backend) { test(t, newWorld(t, b, social.Config{}, options...)) })
}

func noPasswordless(c *auth.Config) { c.Passwordless = auth.PasswordlessConfig{} }

func mira() JSON {
	return JSON{"sub": "mira-1", "email": Email, "email_verified": true, "name": "Mira"}
}

// begin takes a provider's name, perhaps with a query, and returns the provider's URL.
func begin(b Client, provider string) string {
	return b.Call("GET /oauth/"+provider, nil).Want(302).Header.Get("Location")
}

func back(b Client, provider string, params url.Values) *Reply {
	name, _, _ := strings.Cut(provider, "?")
	return b.Call("GET /oauth/"+name+"/callback?"+params.Encode(), nil)
}

// trip goes to the provider and back.
func (w *world) trip(b Client, provider string, claims JSON) *Reply {
	return back(b, provider, w.out.Approve(begin(b, provider), claims))
}

// visit signs a new browser in, and returns its user.
func (w *world) visit(provider string, claims JSON) *auth.User {
	w.t.Helper()
	b := w.Browser()
	w.landed(w.trip(b, provider, claims), BaseURL+"/")
	return me(b)
}

func me(b Client) *auth.User { return Decode[*auth.User](b.Call("GET /me", nil).Want(200)) }

func (w *world) landed(r *Reply, target string) {
	w.t.Helper()
	Equal(w.t, r.Want(303).Header.Get("Location"), target)
}

func (w *world) idToken(provider string, claims JSON) social.IDToken {
	iss := map[string]string{"acme": issuer, "loose": looseIssuer}[provider]
	return social.IDToken{Provider: provider, Nonce: nonce, Token: w.out.Sign(with(JSON{"iss": iss, "nonce": nonce}, claims))}
}

// native signs in by ID token.
func (w *world) native(provider string, claims JSON) (*auth.Tokens, error) {
	return w.social.Login(w.Ctx, social.Login{IDToken: w.idToken(provider, claims)})
}

func (w *world) link(t *auth.Tokens, provider string, claims JSON) (*social.Identity, error) {
	return w.social.Link(w.Ctx, w.Claims(t), w.idToken(provider, claims))
}

func (w *world) identities(t *auth.Tokens) []social.Identity {
	return Must(w.social.Identities(w.Ctx, w.Claims(t)))
}

func (w *world) nothingMade() {
	w.t.Helper()
	Equal(w.t, len(w.Events("user.created", "identity.linked", "login")), 0)
}

func cookie(r *Reply, part string) *http.Cookie {
	for _, c := range r.Cookies {
		if strings.Contains(c.Name, part) && c.Value != "" {
			return c
		}
	}
	return nil
}

// keeping returns a client that sends this cookie whatever it is told.
func (w *world) keeping(c *http.Cookie) Client { return w.HTTP().With("Cookie", c.Name+"="+c.Value) }
