package e2e

import (
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"encoding/pem"
	"maps"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/go-jose/go-jose/v4"

	"github.com/lintel-auth/auth"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/middleware"
	"github.com/lintel-auth/auth/token"
)

type header = map[jose.HeaderKey]any

// forge has go-jose sign claims.
func forge[Key any](alg token.Algorithm, key Key, h header, claims JSON) string {
	signer := Must(jose.NewSigner(jose.SigningKey{Algorithm: jose.SignatureAlgorithm(alg), Key: key}, &jose.SignerOptions{ExtraHeaders: h}))
	return Must(Must(signer.Sign(Must(json.Marshal(claims)))).CompactSerialize())
}

// target is an issuer with a live session, behind its own guard and a remote one.
type target struct {
	*Rig
	t      *testing.T
	user   *auth.Tokens
	claims JSON // of the user's token
	kid    string
}

func newTarget(t *testing.T, key *token.Key) *target {
	g := &target{Rig: newIssuer(t, auth.TokenConfig{Keys: []*token.Key{key}}), t: t, kid: key.ID()}
	g.user = g.SignUp(Email)
	Is(t, g.Claims(g.user).Decode(&g.claims), nil)
	c := token.RemoteConfig{JWKSURL: g.URL() + "/api/v1/auth/.well-known/jwks.json"}
	if key.Algorithm() == token.HS256 {
		c.Keys = []*token.Key{key}
	}
	g.Mux.Handle("/remote", middleware.New(Must(token.NewRemote(c))).Require(Whoami))
	g.want(200, "the user's own token", g.user.AccessToken)
	return g
}

func (g *target) want(status int, what, raw string) {
	g.t.Helper()
	for _, route := range []string{"GET /whoami", "GET /remote"} {
		reply := g.HTTP().With("Authorization", "Bearer "+raw).Do(route, nil)
		if reply.Status != status || (status == 401 && reply.String("code") != "INVALID_TOKEN") {
			g.t.Errorf("%s with %s: got %d %s, want %d", route, what, reply.Status, reply.Text, status)
		}
	}
}

// refusesWrongClaims takes a function that signs with the issuer's real key.
func (g *target) refusesWrongClaims(sign func(JSON) string) {
	g.t.Helper()
	// So each refusal below is for the one claim that differs.
	g.want(200, "go-jose's token with the right claims", sign(g.claims))
	for name, values := range map[string][]string{
		"iss": {"https://other.example.test", ""}, "aud": {"other", ""}, "realm": {"other"}, "type": {"service", "refresh", "mfa", ""},
	} {
		for _, value := range values {
			claims := maps.Clone(g.claims)
			if claims[name] = value; value == "" {
				delete(claims, name)
			}
			g.want(401, name+"="+value, sign(claims))
		}
	}
	g.want(401, "a refresh token", g.user.RefreshToken)
}

// refusesNone builds its tokens by hand: go-jose will not.
func (g *target) refusesNone() {
	g.t.Helper()
	parts := strings.Split(g.user.AccessToken, ".")
	for _, alg := range []string{"none", "None", "NONE", ""} {
		for _, h := range []JSON{{"alg": alg}, {"alg": alg, "kid": g.kid}} {
			unsigned := base64.RawURLEncoding.EncodeToString(Must(json.Marshal(h))) + "." + parts[1] + "."
			g.want(401, "alg="+alg, unsigned)
			g.want(401, "alg="+alg+" and the old signature", unsigned+parts[2])
		}
	}
	g.want(401, "no signature", parts[0]+"."+parts[1]+".")
}

func TestForgeriesOfAsymmetricTokensAreRefused(t *testing.T) {
	for _, alg := range asymmetric() {
		t.Run(string(alg), func(t *testing.T) {
			t.Parallel()
			private := newPrivateKey(alg)
			g := newTarget(t, Must(token.NewKey(private)))
			g.refusesWrongClaims(func(c JSON) string { return forge(alg, private, header{"kid": g.kid}, c) })
			g.refusesNone()

			der := Must(x509.MarshalPKIXPublicKey(private.Public()))
			for form, public := range map[string][]byte{
				"DER": der, "PEM": pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: der}),
				"JWK": Must(fetchJWKS(g.Rig).Keys[0].MarshalJSON()), "its last 32 bytes": der[len(der)-32:],
			} {
				g.want(401, "HS256 keyed with the public key as "+form, forge(token.HS256, public, header{"kid": g.kid}, g.claims))
			}
			if alg == token.RS256 {
				g.want(401, "the right key in PS256", forge("PS256", private, header{"kid": g.kid}, g.claims))
			}
		})
	}
}

func TestForgeriesOfHS256TokensAreRefused(t *testing.T) {
	secret := []byte(sharedSecret + sharedSecret)
	g := newTarget(t, Must(token.NewSharedKey(secret)))
	h := header{"kid": g.kid}
	g.refusesWrongClaims(func(c JSON) string { return forge(token.HS256, secret, h, c) })
	g.refusesNone()
	g.want(401, "another secret", forge(token.HS256, secret[1:], h, g.claims))
	g.want(401, "the right secret in HS512", forge("HS512", secret, h, g.claims))
}

func TestAKeyThatTheTokenBringsIsNeitherUsedNorFetched(t *testing.T) {
	t.Parallel()
	g, private := newTarget(t, Must(token.NewKey(newPrivateKey(token.ES256)))), newPrivateKey(token.ES256)
	for _, kid := range []string{g.kid, "stranger", ""} {
		public := jose.JSONWebKey{Key: private.Public(), KeyID: kid, Algorithm: "ES256", Use: "sig"}
		var fetches atomic.Int32
		stranger := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			fetches.Add(1)
			_ = json.NewEncoder(w).Encode(jose.JSONWebKeySet{Keys: []jose.JSONWebKey{public}})
		}))
		for name, h := range map[string]header{
			"jwk": {"kid": kid, "jwk": public}, "jku and x5u": {"kid": kid, "jku": stranger.URL, "x5u": stranger.URL},
		} {
			g.want(401, name+" with kid="+kid, forge(token.ES256, private, h, g.claims))
		}
		stranger.Close()
		Equal(t, fetches.Load(), 0)
	}
}
