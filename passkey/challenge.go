package passkey

import (
	"context"
	"encoding/base64"
	"encoding/json"

	"github.com/go-webauthn/webauthn/protocol"
	"github.com/go-webauthn/webauthn/webauthn"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/vault"
)

var (
	errChallenge = refusal("challenge", "This challenge has expired or was already used. Begin again.")
	errUnknown   = refusal("unknown_credential", "This passkey is not known here. It may have been removed.")
	errVerify    = refusal("verification", "The passkey's answer could not be verified.")
	errCounter   = refusal("counter", "This passkey's counter went backwards, so it may have been copied. Sign in another way.")
)

func refusal(reason, message string) *autherr.Error {
	return autherr.ErrInvalidCredentials.WithMessage(message).WithDetail("reason", reason)
}

// Challenge begins a ceremony. It can be answered once, within Config.Timeout.
type Challenge struct {
	// Options is the argument of PublicKeyCredential.parseCreationOptionsFromJSON for a
	// registration, and otherwise of parseRequestOptionsFromJSON.
	Options json.RawMessage `json:"options"`
}

func newChallenge[T protocol.PublicKeyCredentialCreationOptions | protocol.PublicKeyCredentialRequestOptions](options *T) (*Challenge, error) {
	raw, err := json.Marshal(options)
	if err != nil {
		return nil, autherr.ErrInternal.WithCause(err)
	}
	return &Challenge{raw}, nil
}

// binding is what a challenge is for. It is good for nothing else.
type binding struct {
	purpose string
	// user is nil for a sign-in, whose challenge anyone may answer.
	user *vault.User
	// scope names the user's session, or their sign-in that waits for a second factor.
	scope string
}

// issue returns a challenge, which is the token of a ticket. It comes back inside what the
// authenticator signs, so a client has nothing to keep between the two calls.
func (p *Passkeys) issue(ctx context.Context, b binding) ([]byte, error) {
	raw, err := p.core.IssueTicket(ctx, vault.Ticket{Purpose: b.purpose, Scope: b.scope}.For(b.user), p.cfg.Timeout)
	return []byte(raw), err
}

// openChallenge returns the step that spends the challenge in the client's data.
func (p *Passkeys) openChallenge(ctx context.Context, b binding, client protocol.CollectedClientData) (vault.Spend, error) {
	raw, err := base64.RawURLEncoding.DecodeString(client.Challenge)
	if err != nil {
		return nil, errChallenge
	}
	t, err := p.core.OpenTicket(ctx, string(raw), b.purpose)
	if err != nil {
		return nil, vault.Missing(err, errChallenge)
	}
	if b.user != nil && (!t.Fits(b.user) || t.Scope != b.scope) {
		return nil, errChallenge
	}
	return p.core.Spender(t, errChallenge), nil
}

// ceremony is go-webauthn's state for a challenge that openChallenge has accepted.
func ceremony(h holder, client protocol.CollectedClientData) webauthn.SessionData {
	return webauthn.SessionData{
		Challenge: client.Challenge, UserID: h.WebAuthnID(),
		UserVerification: protocol.VerificationRequired, CredParams: algorithms(),
	}
}

// algorithms are EdDSA, ES256 and RS256.
func algorithms() []protocol.CredentialParameter { return webauthn.CredentialParametersRecommendedL3() }

// parse reads the JSON of a credential.
func parse[T any](credential json.RawMessage, parser func([]byte) (*T, error)) (*T, error) {
	if len(credential) == 0 {
		return nil, vault.Invalid("credential", "required", "This field is required.")
	}
	parsed, err := parser(credential)
	if err != nil {
		return nil, vault.Invalid("credential", "format", "Send the result of the credential's toJSON(), as an object.")
	}
	return parsed, nil
}
