package passkey

import (
	"context"
	"crypto/rand"
	"encoding/json"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/internal/kit"
)

// BeginLogin asks for any passkey, so the challenge also serves autofill. It counts
// towards Limits.StartsPerIP.
func (p *Passkeys) BeginLogin(ctx context.Context) (*Challenge, error) {
	if err := p.core.LimitStart(ctx, kit.PurposePasskeyLogin); err != nil {
		return nil, err
	}
	return p.ask(ctx, binding{purpose: kit.PurposePasskeyLogin, scope: rand.Text()})
}

// Login answers [Passkeys.BeginLogin].
type Login struct {
	// Credential is toJSON() of what navigator.credentials.get returned.
	Credential json.RawMessage `json:"credential"`
	auth.Device
}

// FinishLogin signs in the passkey's owner. No second factor is asked for.
func (p *Passkeys) FinishLogin(ctx context.Context, in Login) (*auth.Tokens, error) {
	as, err := p.parseAssertion(in.Credential)
	if err != nil {
		return nil, err
	}
	spend, refused := as.verify(ctx, binding{purpose: kit.PurposePasskeyLogin})
	if refused == nil {
		// The gate records its own refusals, but not those of this step.
		tokens, err := p.core.Gate(ctx, in.Device, as.user, func(ctx context.Context) error {
			refused = kit.Outage(spend(ctx))
			return refused
		}, kit.MethodPasskey, kit.MethodMFA)
		if refused == nil {
			return tokens, err
		}
	}
	return nil, as.outcome(ctx, p.core.Refuse(ctx, as.user, kit.MethodPasskey, refused))
}

// BeginMFA asks for one of the user's passkeys, for a sign-in that is waiting for its
// second factor. mfaToken is auth.MFARequired.Token.
func (p *Passkeys) BeginMFA(ctx context.Context, mfaToken string) (*Challenge, error) {
	u, scope, err := p.core.OpenStep(ctx, mfaToken)
	if err != nil {
		return nil, err
	}
	return p.ask(ctx, binding{kit.PurposePasskeyMFA, u, scope})
}

// MFALogin answers [Passkeys.BeginMFA].
type MFALogin struct {
	Token string `json:"mfa_session_token"`
	// Credential is toJSON() of what navigator.credentials.get returned.
	Credential json.RawMessage `json:"credential"`
}

// FinishMFA is auth.Auth.LoginMFA with a passkey.
func (p *Passkeys) FinishMFA(ctx context.Context, in MFALogin) (*auth.Tokens, error) {
	as, err := p.parseAssertion(in.Credential)
	if err != nil {
		return nil, err
	}
	tokens, err := p.core.PassStep(ctx, in.Token, kit.MethodPasskey, as.answer(ctx, kit.PurposePasskeyMFA))
	return tokens, as.outcome(ctx, err)
}

// BeginReauthentication asks for one of the user's passkeys.
func (ac Account) BeginReauthentication(ctx context.Context) (*Challenge, error) {
	ctx, me, err := ac.p.core.OpenEnrolling(ctx, ac.claims)
	if err != nil {
		return nil, err
	}
	return ac.p.ask(ctx, binding{kit.PurposePasskeyReauth, me.User, me.Session.ID})
}

// Reauthentication answers [Account.BeginReauthentication].
type Reauthentication struct {
	// Credential is toJSON() of what navigator.credentials.get returned.
	Credential json.RawMessage `json:"credential"`
}

// FinishReauthentication is auth.Account.Reauthenticate with a passkey. The session then
// counts as having passed MFA.
func (ac Account) FinishReauthentication(ctx context.Context, in Reauthentication) (*auth.Tokens, error) {
	ctx, me, err := ac.p.core.OpenEnrolling(ctx, ac.claims)
	if err != nil {
		return nil, err
	}
	as, err := ac.p.parseAssertion(in.Credential)
	if err != nil {
		return nil, err
	}
	tokens, err := ac.p.core.Reauthenticate(ctx, me, kit.MethodPasskey, as.answer(ctx, kit.PurposePasskeyReauth))
	return tokens, as.outcome(ctx, err)
}
