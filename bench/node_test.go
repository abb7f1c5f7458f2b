package bench

import (
	"context"
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"fmt"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"time"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/store"
	"github.com/lintel-auth/auth/store/memory"
	"github.com/lintel-auth/auth/token"
)

// keyPair is one key as Lintel takes it, and as golang-jwt does.
type keyPair struct {
	*token.Key
	peer crypto.PublicKey
}

func newKey(alg token.Algorithm) keyPair {
	var s crypto.Signer
	switch alg {
	case token.HS256:
		return keyPair{rig.Must(token.NewSharedKey([]byte(rig.Secret))), []byte(rig.Secret)}
	case token.ES256:
		s = rig.Must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	case token.RS256:
		s = rig.Must(rsa.GenerateKey(rand.Reader, 2048))
	case token.EdDSA:
		s = ed25519.NewKeyFromSeed([]byte(rig.Secret)[:ed25519.SeedSize])
	}
	return keyPair{rig.Must(token.NewKey(s)), s.Public()}
}

// mint returns what a refresh would: the session's claims, with a new ID and times.
func (k keyPair) mint(c token.Claims, custom map[string]any) string {
	now := time.Now().Unix()
	c.ID, c.IssuedAt, c.ExpiresAt = rand.Text(), now, now+c.ExpiresAt-c.IssuedAt
	return rig.Must(k.Sign(&c, custom))
}

// crowd is a memory store of registered users, with the claims of each one's session.
type crowd struct {
	store  store.Store
	claims []token.Claims
}

func newCrowd(b *testing.B, users int) crowd {
	c := crowd{store: memory.New()}
	n := c.node(b, 0, newKey(token.HS256).Key)
	defer n.Close()
	for i := range users {
		signUp := auth.Registration{Email: fmt.Sprintf("user%d@example.test", i), Password: rig.Password}
		raw := rig.Must(n.Register(b.Context(), signUp)).Tokens.AccessToken
		c.claims = append(c.claims, *rig.Must(n.Verify(b.Context(), token.Request{Token: raw})))
	}
	return c
}

// node runs on the real clock and polls its feed. It counts the reads of sessions,
// with which every question to the store about a user's token begins.
type node struct {
	*auth.Auth
	store.TokenStore
	reads atomic.Int64
}

func (n *node) Get(ctx context.Context, userID, id string, now time.Time) (store.Session, error) {
	n.reads.Add(1)
	return n.TokenStore.Get(ctx, userID, id, now)
}

func (c crowd) node(b *testing.B, cacheBytes int, keys ...*token.Key) *node {
	n := &node{TokenStore: c.store.Tokens}
	cfg := auth.Config{Secret: []byte(rig.Secret), Store: c.store, SweepInterval: auth.Off}
	cfg.Store.Tokens, cfg.Tokens.Keys, cfg.Revocation.CacheBytes = n, keys, cacheBytes
	cfg.Hashing.BcryptCost, cfg.Limits.NoRateLimits = 4, true
	n.Auth = rig.Must(auth.New(b.Context(), cfg))
	b.Cleanup(n.Close)
	return n
}

var empty = http.HandlerFunc(func(http.ResponseWriter, *http.Request) {})

// caller sends one request again and again, with another value in one header.
// It is the request's ResponseWriter too, and fails the benchmark on a refusal.
type caller struct {
	b       *testing.B
	handler http.Handler
	request *http.Request
	value   []string
	reply   http.Header
}

func newCaller(b *testing.B, h http.Handler, header string) *caller {
	c := &caller{b, h, httptest.NewRequest(http.MethodGet, "/", nil), []string{""}, http.Header{}}
	c.request.Header[header] = c.value
	return c
}

func (c *caller) send(value string) {
	c.value[0] = value
	c.handler.ServeHTTP(c, c.request)
	if len(c.reply) > 0 {
		clear(c.reply)
	}
}

func (c *caller) Header() http.Header         { return c.reply }
func (c *caller) Write(p []byte) (int, error) { return len(p), nil }
func (c *caller) WriteHeader(status int)      { panic(fmt.Sprint(c.b.Name(), ": status ", status)) }
