// Package authenticator is a passkey in software, for tests.
package authenticator

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"encoding/json"
	"slices"

	"github.com/go-webauthn/webauthn/protocol/webauthncbor"

	"github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/passkey"
)

// The flags of authenticator data, from section 6.1 of WebAuthn.
const (
	Present        = 1 << 0
	Verified       = 1 << 2
	BackupEligible = 1 << 3
	BackedUp       = 1 << 4
	attested       = 1 << 6
)

// Device is a browser and an authenticator that holds one passkey. Tests change its
// fields to make it misbehave.
type Device struct {
	Key        crypto.Signer
	COSE       map[int]any
	ID         []byte
	UserHandle string // base64url
	Flags      byte
	// Count grows by Step before each signature.
	Count, Step uint32

	Origin, RPID string // RPID defaults to that of the options
	Framed       bool
	Attestation  string
}

// NewDevice returns a device with a new P-256 key.
func NewDevice() *Device {
	return DeviceWith(rig.Must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader)))
}

// DeviceWith returns a device with this key.
func DeviceWith(key crypto.Signer) *Device {
	d := &Device{Key: key, ID: []byte(rand.Text()), Flags: Present | Verified, Step: 1, Origin: rig.BaseURL, Attestation: "none"}
	switch public := key.Public().(type) {
	case *ecdsa.PublicKey:
		point := rig.Must(public.Bytes())
		d.COSE = map[int]any{1: 2, 3: -7, -1: 1, -2: point[1:33], -3: point[33:]}
	case ed25519.PublicKey:
		d.COSE = map[int]any{1: 1, 3: -8, -1: 6, -2: []byte(public)}
	case *rsa.PublicKey:
		d.COSE = map[int]any{1: 3, 3: -257, -1: public.N.Bytes(), -2: []byte{1, 0, 1}}
	}
	return d
}

// But returns a copy with a change.
func (d Device) But(change func(*Device)) *Device {
	change(&d)
	return &d
}

// Options is what a browser reads of either kind of options.
type Options struct {
	Challenge, RPID, UserVerification, Attestation string
	Timeout                                        int
	RP, User                                       struct{ ID, Name string }
	AuthenticatorSelection                         struct{ ResidentKey, UserVerification string }
	AllowCredentials, ExcludeCredentials           []struct {
		ID         string
		Transports []string
	}
}

// OptionsOf reads a challenge.
func OptionsOf(c *passkey.Challenge) (o Options) {
	rig.Must(0, json.Unmarshal(c.Options, &o))
	return o
}

func b64(b []byte) string { return base64.RawURLEncoding.EncodeToString(b) }

func (d *Device) data(kind string, o Options, flags byte) (client, authenticator []byte) {
	rpID := sha256.Sum256([]byte(o.RP.ID + o.RPID))
	if d.RPID != "" {
		rpID = sha256.Sum256([]byte(d.RPID))
	}
	d.Count += d.Step
	client = rig.Must(json.Marshal(rig.JSON{"type": kind, "challenge": o.Challenge, "origin": d.Origin, "crossOrigin": d.Framed}))
	return client, binary.BigEndian.AppendUint32(append(rpID[:], flags), d.Count)
}

func (d *Device) credential(response rig.JSON) json.RawMessage {
	return rig.Must(json.Marshal(rig.JSON{
		"id": b64(d.ID), "rawId": b64(d.ID), "type": "public-key", "response": response,
		"clientExtensionResults": rig.JSON{"credProps": rig.JSON{"rk": true}}, // unasked, as some clients do
	}))
}

// Create is navigator.credentials.create.
func (d *Device) Create(c *passkey.Challenge) json.RawMessage {
	o := OptionsOf(c)
	d.UserHandle = o.User.ID
	client, data := d.data("webauthn.create", o, d.Flags|attested)
	//nolint:gosec // IDs are short
	data = slices.Concat(data, []byte("sixteen byte id."), binary.BigEndian.AppendUint16(nil, uint16(len(d.ID))), d.ID, rig.Must(webauthncbor.Marshal(d.COSE)))
	object := rig.Must(webauthncbor.Marshal(rig.JSON{"fmt": d.Attestation, "attStmt": rig.JSON{}, "authData": data}))
	return d.credential(rig.JSON{"clientDataJSON": b64(client), "attestationObject": b64(object), "transports": []string{"internal", "hybrid"}})
}

// Get is navigator.credentials.get.
func (d *Device) Get(c *passkey.Challenge) json.RawMessage {
	client, data := d.data("webauthn.get", OptionsOf(c), d.Flags)
	clientHash := sha256.Sum256(client)
	signed, hash := slices.Concat(data, clientHash[:]), crypto.Hash(0)
	if _, whole := d.Key.(ed25519.PrivateKey); !whole {
		digest := sha256.Sum256(signed)
		signed, hash = digest[:], crypto.SHA256
	}
	return d.credential(rig.JSON{
		"clientDataJSON": b64(client), "authenticatorData": b64(data),
		"signature": b64(rig.Must(d.Key.Sign(rand.Reader, signed, hash))), "userHandle": d.UserHandle,
	})
}
