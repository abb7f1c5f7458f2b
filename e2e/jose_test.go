package e2e

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"

	"github.com/lintel-auth/auth"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/token"
)

const sharedSecret = "shared-secret-shared-secret-shared"

func asymmetric() []token.Algorithm { return []token.Algorithm{token.ES256, token.RS256, token.EdDSA} }

func newPrivateKey(alg token.Algorithm) crypto.Signer {
	switch alg {
	case token.RS256:
		return Must(rsa.GenerateKey(rand.Reader, 2048))
	case token.EdDSA:
		_, private, err := ed25519.GenerateKey(nil)
		return Must(private, err)
	}
	return Must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
}

// opaqueSigner hides the key's type, as a KMS client does.
type opaqueSigner struct{ crypto.Signer }

// newIssuer runs on the wall clock, as other verifiers do.
func newIssuer(t *testing.T, tokens auth.TokenConfig) *Rig {
	tokens.Issuer, tokens.Audience = "https://id.example.test", "shop"
	return New(t, Memory(), func(c *auth.Config) {
		c.Tokens, c.Now, c.Services = tokens, time.Now, map[string]auth.Service{"billing": {}}
	})
}

func fetchJWKS(r *Rig) jose.JSONWebKeySet {
	return Decode[jose.JSONWebKeySet](r.HTTP().Call("GET /.well-known/jwks.json", nil).Want(200))
}

// verifyWithJOSE has go-jose check a user's token and a service's.
func verifyWithJOSE[Key jose.JSONWebKeySet | []byte](t *testing.T, r *Rig, user *auth.Tokens, alg token.Algorithm, key Key) {
	t.Helper()
	service := Must(r.Services().Issue(r.Ctx, auth.ServiceRequest{Name: "billing"}))
	for _, want := range []struct{ raw, subject, kind string }{
		{user.AccessToken, user.User.ID, "access"}, {service.AccessToken, "billing", "service"},
	} {
		parsed, err := jwt.ParseSigned(want.raw, []jose.SignatureAlgorithm{jose.SignatureAlgorithm(alg)})
		Is(t, err, nil)
		var registered jwt.Claims
		var own struct {
			Type string `json:"type"`
		}
		Is(t, parsed.Claims(key, &registered, &own), nil)
		expected := jwt.Expected{Issuer: "https://id.example.test", AnyAudience: jwt.Audience{"shop"}, Subject: want.subject}
		Is(t, registered.Validate(expected), nil)
		Is(t, registered.Validate(expected.WithTime(time.Now().Add(2*time.Hour))), jwt.ErrExpired)
		Equal(t, own.Type, want.kind)
	}
}

func TestAsymmetricTokensVerifyInGoJOSEFromTheJWKS(t *testing.T) {
	for _, alg := range asymmetric() {
		private := newPrivateKey(alg)
		text := pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: Must(x509.MarshalPKCS8PrivateKey(private))})
		for name, tokens := range map[string]auth.TokenConfig{
			"generated": {Algorithm: alg},
			"PEM":       {Keys: []*token.Key{Must(token.ParsePEM(text))}},
			"signer":    {Keys: []*token.Key{Must(token.NewKey(opaqueSigner{private}))}},
		} {
			t.Run(string(alg)+"/"+name, func(t *testing.T) {
				r := newIssuer(t, tokens)
				set := fetchJWKS(r)
				verifyWithJOSE(t, r, r.SignUp(Email), alg, set)

				Equal(t, len(set.Keys), 1)
				key := set.Keys[0]
				Equal(t, key.Valid() && key.IsPublic(), true)
				Equal(t, key.Algorithm+" "+key.Use, string(alg)+" sig")
				Equal(t, key.KeyID, base64.RawURLEncoding.EncodeToString(Must(key.Thumbprint(crypto.SHA256))))
				Equal(t, private.Public().(interface{ Equal(crypto.PublicKey) bool }).Equal(key.Key), name != "generated")
			})
		}
	}
}

func TestHS256TokensVerifyInGoJOSEWithTheRawSecret(t *testing.T) {
	r := newIssuer(t, auth.TokenConfig{Keys: []*token.Key{Must(token.NewSharedKey([]byte(sharedSecret)))}})
	verifyWithJOSE(t, r, r.SignUp(Email), token.HS256, []byte(sharedSecret))
	Equal(t, len(fetchJWKS(r).Keys), 0)
}

func TestTokensFromBothSidesOfARotationVerifyInGoJOSE(t *testing.T) {
	r := newIssuer(t, auth.TokenConfig{})
	before := r.SignUp(Email)
	Is(t, r.Keys().Rotate(r.Ctx, auth.Rotation{}), nil)
	verifyWithJOSE(t, r, before, token.ES256, fetchJWKS(r))
}
