// Package idp plays outside identity providers, for tests.
package idp

import (
	"crypto/rand"
	"crypto/rsa"
	"encoding/json"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"sync"
	"testing"

	"github.com/go-jose/go-jose/v4"
	"github.com/golang-jwt/jwt/v5"
	"golang.org/x/oauth2"

	"github.com/lintel-auth/auth/internal/testkit/rig"
)

// What the providers and their client agree on.
const (
	Issuer       = "https://id.example.test"
	ClientID     = "client-1"
	ClientSecret = "hush-hush-1"
	AccessToken  = "provider-access-token"
)

// RSAKeys are the two keys that the providers sign with in turn.
var RSAKeys = sync.OnceValue(func() [2]*rsa.PrivateKey {
	return [2]*rsa.PrivateKey{rig.Must(rsa.GenerateKey(rand.Reader, 2048)), rig.Must(rsa.GenerateKey(rand.Reader, 2048))}
})

// Outside is every provider at once. As a transport it takes a request for any host to
// its own server on loopback, so no test can reach a real one.
type Outside struct {
	server *httptest.Server
	clock  *rig.Clock

	mu     sync.Mutex
	routes map[string]http.HandlerFunc
	hits   map[string]int
	grants map[string]Grant
	key    int
}

// Grant is what a code stands for.
type Grant struct {
	asked  url.Values
	claims rig.JSON
}

// Start runs a server with no provider on it yet.
func Start(t *testing.T, clock *rig.Clock) *Outside {
	o := &Outside{clock: clock, routes: map[string]http.HandlerFunc{}, hits: map[string]int{}, grants: map[string]Grant{}}
	o.server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		at := "https://" + r.Host + r.URL.Path
		o.mu.Lock()
		handler := o.routes[at]
		o.hits[at]++
		o.mu.Unlock()
		if handler == nil {
			handler = http.NotFound
		}
		handler(w, r)
	}))
	t.Cleanup(o.server.Close)
	return o
}

func (o *Outside) RoundTrip(r *http.Request) (*http.Response, error) {
	r = r.Clone(r.Context())
	r.Host, r.URL.Scheme, r.URL.Host = r.URL.Host, "http", o.server.Listener.Addr().String()
	return o.server.Client().Transport.RoundTrip(r)
}

func (o *Outside) Handle(at string, h http.HandlerFunc) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.routes[at] = h
}

func (o *Outside) Count(at string) int {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.hits[at]
}

// Answer replies with this JSON.
func Answer(status int, body any) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		w.WriteHeader(status)
		_ = json.NewEncoder(w).Encode(body)
	}
}

// With returns base with the changes. A nil value removes its name.
func With(base rig.JSON, changes rig.JSON) rig.JSON {
	all := maps.Clone(base)
	maps.Copy(all, changes)
	maps.DeleteFunc(all, func(_ string, v any) bool { return v == nil })
	return all
}

// OIDC serves a provider under base, with these changes to its discovery document.
func (o *Outside) OIDC(base string, changes rig.JSON) {
	doc := With(rig.JSON{"issuer": base, "authorization_endpoint": base + "/authorize", "token_endpoint": base + "/token", "jwks_uri": base + "/keys"}, changes)
	o.Handle(base+"/.well-known/openid-configuration", Answer(200, doc))
	o.Handle(doc["jwks_uri"].(string), o.Keys(nil))
	o.Handle(doc["token_endpoint"].(string), o.Token(doc["issuer"].(string), nil, HasSecret))
}

func (o *Outside) signer() (string, *rsa.PrivateKey) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return []string{"first", "second"}[o.key], RSAKeys()[o.key]
}

func (o *Outside) Rotate() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.key = 1 - o.key
}

func (o *Outside) Keys(extra rig.JSON) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		id, key := o.signer()
		var jwk rig.JSON
		rig.Must(0, json.Unmarshal(rig.Must(json.Marshal(jose.JSONWebKey{Key: key.Public(), KeyID: id, Use: "sig"})), &jwk))
		Answer(200, rig.JSON{"keys": []rig.JSON{{"kty": "future"}, {"kty": "oct", "kid": id, "k": "aHVzaC1odXNoLTE"}, With(jwk, extra)}})(w, r)
	}
}

// Sign makes an ID token. A claim set to nil is left out.
func (o *Outside) Sign(claims rig.JSON) string {
	now := o.clock.Now().Unix()
	t := jwt.NewWithClaims(jwt.SigningMethodRS256, jwt.MapClaims(With(rig.JSON{
		"iss": Issuer, "aud": ClientID, "iat": now, "exp": now + 3600, "jti": rand.Text(),
	}, claims)))
	id, key := o.signer()
	t.Header["kid"] = id
	return rig.Must(t.SignedString(key))
}

// HasSecret reports whether the form authenticates the client.
func HasSecret(r *http.Request) bool {
	return r.PostFormValue("client_id") == ClientID && r.PostFormValue("client_secret") == ClientSecret
}

// Redeem spends the request's code, if PKCE and the redirect URI agree with its grant.
func (o *Outside) Redeem(r *http.Request) (Grant, bool) {
	code, verifier := r.PostFormValue("code"), r.PostFormValue("code_verifier")
	o.mu.Lock()
	defer o.mu.Unlock()
	g, ok := o.grants[code]
	delete(o.grants, code)
	return g, ok && len(verifier) >= 43 && g.asked.Get("code_challenge") == oauth2.S256ChallengeFromVerifier(verifier) &&
		g.asked.Get("redirect_uri") == r.PostFormValue("redirect_uri")
}

func (o *Outside) Token(iss string, changes rig.JSON, authentic func(*http.Request) bool) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if !authentic(r) {
			Answer(401, rig.JSON{"error": "invalid_client"})(w, r)
			return
		}
		g, ok := o.Redeem(r)
		if !ok {
			Answer(400, rig.JSON{"error": "invalid_grant", "error_description": "no " + r.PostFormValue("code")})(w, r)
			return
		}
		claims := rig.JSON{"iss": iss, "nonce": g.asked.Get("nonce")}
		maps.Copy(claims, g.claims)
		Answer(200, With(rig.JSON{"access_token": AccessToken, "token_type": "Bearer", "expires_in": 3600, "id_token": o.Sign(claims)}, changes))(w, r)
	}
}

// Approve is the user saying yes at the provider. It returns the callback's parameters.
func (o *Outside) Approve(authURL string, claims rig.JSON) url.Values {
	asked, code := rig.Must(url.Parse(authURL)).Query(), rand.Text()
	o.mu.Lock()
	defer o.mu.Unlock()
	o.grants[code] = Grant{asked, claims}
	return url.Values{"code": {code}, "state": {asked.Get("state")}}
}
