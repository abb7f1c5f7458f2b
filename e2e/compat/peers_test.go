package compat

import (
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"slices"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-webauthn/webauthn/protocol/webauthncbor"

	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/passkey"
	"github.com/lintel-auth/auth/social"
)

// The provider and the authenticator have fixed keys, which old snapshots know them by.

const (
	issuer   = "https://id.example.test"
	clientID = "client-1"
)

func seed(name string) []byte {
	sum := sha256.Sum256([]byte(name))
	return sum[:]
}

// provider is an OpenID Connect provider that answers without a network.
type provider struct{}

func (provider) key() jose.JSONWebKey {
	return jose.JSONWebKey{Key: Must(ecdsa.ParseRawPrivateKey(elliptic.P256(), seed("provider"))), KeyID: "1", Use: "sig"}
}

func (p provider) RoundTrip(r *http.Request) (*http.Response, error) {
	reply := JSON{"issuer": issuer, "authorization_endpoint": issuer + "/authorize", "token_endpoint": issuer + "/token", "jwks_uri": issuer + "/keys"}
	if key := p.key(); r.URL.Path == "/keys" {
		reply = JSON{"keys": []jose.JSONWebKey{key.Public()}}
	}
	w := httptest.NewRecorder()
	w.Header().Set("Content-Type", "application/json")
	err := json.NewEncoder(w).Encode(reply)
	return w.Result(), err
}

func (p provider) sign(now time.Time) string {
	claims := JSON{
		"iss": issuer, "aud": clientID, "sub": "mira-1", "email": "mira@id.example.test", "nonce": "nonce",
		"iat": now.Unix(), "exp": now.Unix() + 3600, "jti": rand.Text(),
	}
	signer := Must(jose.NewSigner(jose.SigningKey{Algorithm: jose.ES256, Key: p.key()}, nil))
	return Must(Must(signer.Sign(Must(json.Marshal(claims)))).CompactSerialize())
}

func idToken(raw string) social.IDToken {
	return social.IDToken{Provider: "acme", Token: raw, Nonce: "nonce"}
}

// authenticator holds one passkey.
type authenticator struct {
	UserHandle string `json:"user_handle"`
	Count      uint32 `json:"count"`
}

const credentialID = "a passkey's credential ID"

func b64(b []byte) string { return base64.RawURLEncoding.EncodeToString(b) }

func (authenticator) key() ed25519.PrivateKey { return ed25519.NewKeyFromSeed(seed("passkey")) }

func (a *authenticator) data(kind string, c *passkey.Challenge, flags byte) (client, data []byte) {
	var o struct {
		Challenge, RPID string
		RP, User        struct{ ID string }
	}
	Must(0, json.Unmarshal(c.Options, &o))
	if o.User.ID != "" {
		a.UserHandle = o.User.ID
	}
	client = Must(json.Marshal(JSON{"type": kind, "challenge": o.Challenge, "origin": BaseURL}))
	const presentAndVerified = 0x05
	return client, binary.BigEndian.AppendUint32(append(seed(o.RP.ID+o.RPID), presentAndVerified|flags), a.Count)
}

func credential(response JSON) json.RawMessage {
	id := b64([]byte(credentialID))
	return Must(json.Marshal(JSON{"id": id, "rawId": id, "type": "public-key", "response": response}))
}

func (a *authenticator) create(c *passkey.Challenge) json.RawMessage {
	const attested = 0x40
	client, data := a.data("webauthn.create", c, attested)
	cose := Must(webauthncbor.Marshal(map[int]any{1: 1, 3: -8, -1: 6, -2: []byte(a.key().Public().(ed25519.PublicKey))}))
	data = slices.Concat(data, []byte("sixteen byte id."), []byte{0, byte(len(credentialID))}, []byte(credentialID), cose)
	object := Must(webauthncbor.Marshal(JSON{"fmt": "none", "attStmt": JSON{}, "authData": data}))
	return credential(JSON{"clientDataJSON": b64(client), "attestationObject": b64(object), "transports": []string{"internal"}})
}

func (a *authenticator) get(c *passkey.Challenge) passkey.Login {
	client, data := a.data("webauthn.get", c, 0)
	signature := ed25519.Sign(a.key(), slices.Concat(data, seed(string(client))))
	return passkey.Login{Credential: credential(JSON{
		"clientDataJSON": b64(client), "authenticatorData": b64(data), "signature": b64(signature), "userHandle": a.UserHandle,
	})}
}
