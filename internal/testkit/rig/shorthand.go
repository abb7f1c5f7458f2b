package rig

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"maps"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/events"
)

// OtherEmail is a second user's address.
const OtherEmail = "ola@example.test"

// NewPassword passes the policy, and is not Password.
const NewPassword = "Lantern-Fig-77" //nolint:gosec // made up

// Day is 24 hours.
const Day = 24 * time.Hour

// SlowBound is the staleness bound that SlowFeed sets.
const SlowBound = 50 * time.Second

// Home and Away are two networks, and Firefox and Safari two devices.
const (
	Home    = "203.0.113.9"
	Firefox = "Mozilla/5.0 (X11; Linux) Firefox/140.0"
	Away    = "198.51.100.7"
	Safari  = "Mozilla/5.0 (iPhone) Safari/605.1"
)

// RequireVerified refuses unverified addresses.
func RequireVerified(c *auth.Config) { c.RequireVerifiedEmail = true }

// SlowFeed leaves the reading of the feed to the test.
func SlowFeed(c *auth.Config) { c.Revocation.StalenessBound = SlowBound }

// ResetLink asks for a reset link, and returns its token.
func ResetLink(r *Rig, email string) string {
	Must(r.Recovery().RequestReset(r.Ctx, email))
	return r.Link(email, "reset_password")
}

// Reset sets a password with a reset link.
func Reset(r *Rig, link, to string) error {
	return r.Recovery().Reset(r.Ctx, auth.PasswordReset{Token: link, NewPassword: to})
}

// ChangePassword changes the account's password.
func ChangePassword(r *Rig, account auth.Account, from, to string) error {
	return account.ChangePassword(r.Ctx, auth.PasswordChange{CurrentPassword: from, NewPassword: to})
}

// FirstStep signs in by password, as far as the second step.
func FirstStep(r *Rig) *auth.MFARequired {
	return Step(r.Login(r.Ctx, auth.Login{Email: Email, Password: Password}))
}

// AnswerStep answers a second step with a code.
func AnswerStep(r *Rig, step *auth.MFARequired, code string) (*auth.Tokens, error) {
	return r.LoginMFA(r.Ctx, auth.MFALogin{Token: step.Token, Code: code})
}

// Outcomes compares the counts that Race returned.
func Outcomes(tb testing.TB, got, want map[string]int) {
	tb.Helper()
	if !maps.Equal(got, want) {
		tb.Fatalf("outcomes %v, want %v", got, want)
	}
}

// Ended fails unless both tokens of each session are refused.
func Ended(tb testing.TB, r *Rig, sessions ...*auth.Tokens) {
	tb.Helper()
	for _, s := range sessions {
		Is(tb, r.Check(s), autherr.ErrInvalidToken)
		Is(tb, Err(r.Renew(s)), autherr.ErrInvalidToken)
	}
}

// KeyID returns the ID of the key that signed the access token.
func KeyID(t *auth.Tokens) string {
	header, _, _ := strings.Cut(t.AccessToken, ".")
	var h struct{ Kid string }
	Must(0, json.Unmarshal(Must(base64.RawURLEncoding.DecodeString(header)), &h))
	return h.Kid
}

// PublishedKeys returns the IDs in the key set.
func PublishedKeys(r *Rig) (ids []string) {
	for _, k := range r.Keys().Set(r.Ctx).Keys {
		ids = append(ids, k.ID())
	}
	return ids
}

// LoginFrom signs in as the client that ctx names.
func LoginFrom(ctx context.Context, r *Rig, password string) (*auth.Tokens, error) {
	return r.Login(ctx, auth.Login{Email: Email, Password: password})
}

// ClientAt returns the context of a client.
func ClientAt(r *Rig, ip, agent string) context.Context {
	return auth.WithClient(r.Ctx, auth.Client{IP: netip.MustParseAddr(ip), UserAgent: agent})
}

// Listed returns the first page of matching events.
func Listed(r *Rig, q auth.EventQuery) []events.Event { return Must(r.Audit().List(r.Ctx, q)).Events }

// MagicLink asks for a magic link, and returns its token.
func MagicLink(r *Rig, email string) string {
	Must(r.Passwordless().SendLink(r.Ctx, email))
	return r.Link(email, "magic_link")
}

// OpenMagic signs in with a magic link.
func OpenMagic(r *Rig, link string) (*auth.Tokens, error) {
	return r.Passwordless().LoginWithLink(r.Ctx, auth.LinkLogin{Token: link})
}

// Verdict verifies the chain, and says what it found.
func Verdict(r *Rig, since auth.Checkpoint) string {
	v := Must(r.Audit().Verify(r.Ctx, since))
	if v.Intact {
		return fmt.Sprint("intact ", v.Events)
	}
	return fmt.Sprint(v.Problem, " ", v.Position)
}
