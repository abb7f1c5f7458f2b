package auth

import (
	"context"
	"slices"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/kit"
	"github.com/lintel-auth/auth/token"
)

// These are feature.FactorFlows, which documents them.

func (f flows) AppName() string { return f.a.cfg.Messages.AppName }

func (f flows) OpenEnrolling(ctx context.Context, c *token.Claims) (context.Context, kit.SignedIn, error) {
	return f.a.Account(c).duringSetup().open(ctx)
}

func (f flows) InspectEnrolling(ctx context.Context, c *token.Claims) (context.Context, kit.SignedIn, error) {
	return f.a.Account(c).duringSetup().inspect(ctx)
}

func (f flows) CheckRecent(ctx context.Context, me kit.SignedIn) error {
	return f.a.checkRecent(ctx, me)
}

func (f flows) OpenStep(ctx context.Context, mfaToken string) (*kit.User, string, error) {
	p, t, err := f.a.openStep(ctx, mfaToken)
	if err != nil {
		return nil, "", err
	}
	return p.User, t.Scope, nil
}

func (f flows) PassStep(ctx context.Context, mfaToken, method string, answer kit.Answer) (*Tokens, error) {
	return f.a.passStep(ctx, mfaToken, func(p kit.Proof, t *kit.Ticket) (string, kit.Spend, error) {
		spend, err := answer(p.User, t.Scope)
		return method, spend, err
	})
}

func (f flows) Reauthenticate(ctx context.Context, me kit.SignedIn, method string, answer kit.Answer) (*Tokens, error) {
	return f.a.renewByFactor(ctx, me, func() (string, kit.Spend, error) {
		spend, err := answer(me.User, me.Session.ID)
		return method, spend, err
	})
}

func (f flows) LacksFactor(ctx context.Context, u *kit.User) (bool, error) {
	if u.MFA.Enabled() {
		return false, nil
	}
	return f.a.mustHaveFactor(ctx, u)
}

func (f flows) EnrolPasskeys(ctx context.Context, me kit.SignedIn, register kit.Spend) (*BackupCodes, error) {
	switch {
	case me.User.MFA.Passkeys:
		return nil, autherr.ErrConflict.WithMessage("Passkeys are a second factor of this account already.")
	case register != nil:
	case me.User.Passkeys == 0:
		return nil, autherr.ErrConflict.WithMessage("The account has no passkey. Add one first.")
	case !slices.Contains(me.Session.Methods, kit.MethodPasskey) || !slices.Contains(me.Session.Methods, kit.MethodMFA):
		// Enrolment marks the session as having passed the factor, so it must have.
		return nil, errPasskeyFirst
	}
	return f.a.addFactor(ctx, me, kit.MethodPasskey, enrolled{
		method: kit.MethodPasskey, spend: register, apply: func(u *kit.User) { u.MFA.Passkeys = true },
	})
}
