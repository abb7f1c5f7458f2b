package passkey_test

import (
	"crypto"
	"crypto/ed25519"
	"encoding/base64"
	"encoding/json"
	"maps"
	"strings"
	"testing"
	"time"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/core"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/internal/testkit/rig/authenticator"
	"github.com/lintel-auth/auth/internal/vault"
	"github.com/lintel-auth/auth/passkey"
	"github.com/lintel-auth/auth/token"
)

const (
	other = "ola@example.test"
	// stale is longer than a proof of identity lasts, and shorter than an access token.
	stale = 11 * time.Minute
)

// world is a node with the feature, and mira, who has signed up.
type world struct {
	*Rig
	t    *testing.T
	keys *passkey.Passkeys
	mira *auth.Tokens
}

func newWorld(t *testing.T, b Backend, c passkey.Config, options ...Option) *world {
	w := &world{Rig: New(t, b, append([]Option{Messaging}, options...)...), t: t}
	w.keys = Must(passkey.New(w.Auth, c))
	w.Features = append(w.Features, w.keys)
	w.mira = w.SignUp(Email)
	return w
}

func onMemory(t *testing.T, options ...Option) *world {
	t.Parallel()
	return newWorld(t, Memory(), passkey.Config{}, options...)
}

func eachStore(t *testing.T, test func(*testing.T, *world)) {
	EachStore(t, func(t *testing.T, b Backend) { test(t, newWorld(t, b, passkey.Config{})) })
}

func adminsNeedMFA(c *auth.Config) {
	c.MFA.RequiredRoles, c.MFA.RequiredTenantRoles = []string{"admin"}, []string{"admin"}
}

func (w *world) as(t *auth.Tokens) passkey.Account {
	return w.keys.As(Must(w.Verify(w.Ctx, token.Request{Token: t.AccessToken, Realm: t.User.Realm, Type: token.Setup})))
}

func (w *world) register(t *auth.Tokens, d *authenticator.Device, in passkey.Registration) (*passkey.Registered, error) {
	challenge, err := w.as(t).BeginRegistration(w.Ctx)
	if err != nil {
		return nil, err
	}
	in.Credential = d.Create(challenge)
	return w.as(t).FinishRegistration(w.Ctx, in)
}

// add gives the holder of the tokens a passkey.
func (w *world) add(t *auth.Tokens) (d *authenticator.Device, id string) {
	d = authenticator.NewDevice()
	return d, Must(w.register(t, d, passkey.Registration{})).Passkey.ID
}

// addFactor is add for a passkey that is also a second factor.
func (w *world) addFactor(t *auth.Tokens) (*authenticator.Device, *passkey.Registered) {
	d := authenticator.NewDevice()
	return d, Must(w.register(t, d, passkey.Registration{SecondFactor: true}))
}

func (w *world) answer(d *authenticator.Device) json.RawMessage {
	return d.Get(Must(w.keys.BeginLogin(w.Ctx)))
}

func (w *world) finish(answer json.RawMessage) (*auth.Tokens, error) {
	return w.keys.FinishLogin(w.Ctx, passkey.Login{Credential: answer})
}

func (w *world) login(d *authenticator.Device) (*auth.Tokens, error) { return w.finish(w.answer(d)) }

// step signs mira in by password, as far as the second step.
func (w *world) step() *auth.MFARequired {
	return Step(w.Login(w.Ctx, auth.Login{Email: Email, Password: Password}))
}

func (w *world) pass(step *auth.MFARequired, d *authenticator.Device) (*auth.Tokens, error) {
	return w.keys.FinishMFA(w.Ctx, passkey.MFALogin{Token: step.Token, Credential: d.Get(Must(w.keys.BeginMFA(w.Ctx, step.Token)))})
}

func (w *world) reauth(t *auth.Tokens, d *authenticator.Device) (*auth.Tokens, error) {
	answer := d.Get(Must(w.as(t).BeginReauthentication(w.Ctx)))
	return w.as(t).FinishReauthentication(w.Ctx, passkey.Reauthentication{Credential: answer})
}

func (w *world) list(t *auth.Tokens) []*passkey.Passkey { return Must(w.as(t).List(w.Ctx)).Passkeys }

func (w *world) amr(t *auth.Tokens) string { return strings.Join(w.Claims(t).Methods, " ") }

// wantStored checks both mira's attachments and their count.
func (w *world) wantStored(n int) {
	w.t.Helper()
	k, found := core.Of(w.Auth), 0
	for _, err := range k.Attachments(w.Ctx, w.mira.User.ID, vault.Passkeys) {
		Is(w.t, err, nil)
		found++
	}
	Equal(w.t, found, n)
	Equal(w.t, Must(k.User(w.Ctx, "", w.mira.User.ID)).Passkeys, n)
}

func fixedKey() crypto.Signer { return ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)) }

func b64(b []byte) string { return base64.RawURLEncoding.EncodeToString(b) }

func refused(t *testing.T, err error, reason string) {
	t.Helper()
	Is(t, err, autherr.ErrInvalidCredentials)
	Equal(t, autherr.From(err).Details["reason"], reason)
}

func outcomes(t *testing.T, got, want map[string]int) {
	t.Helper()
	if !maps.Equal(got, want) {
		t.Fatalf("outcomes %v, want %v", got, want)
	}
}

// misbehaviours are refused in every ceremony.
var misbehaviours = map[string]func(*authenticator.Device){
	"a foreign origin":     func(d *authenticator.Device) { d.Origin = "https://app.example.test.evil.test" },
	"an unlisted sibling":  func(d *authenticator.Device) { d.Origin = "https://blog.app.example.test" },
	"plain HTTP":           func(d *authenticator.Device) { d.Origin = "http://app.example.test" },
	"a foreign frame":      func(d *authenticator.Device) { d.Framed = true },
	"another RP ID":        func(d *authenticator.Device) { d.RPID = "example.test" },
	"no user verification": func(d *authenticator.Device) { d.Flags = authenticator.Present },
	"no user presence":     func(d *authenticator.Device) { d.Flags = authenticator.Verified },
	"impossible flags":     func(d *authenticator.Device) { d.Flags |= authenticator.BackedUp },
}
