package auth

import (
	"cmp"
	"context"
	"errors"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/ident"
	"github.com/lintel-auth/auth/internal/kit"
)

// These are the methods of feature.Flows for people whom an outside provider introduces.

func (f flows) Draft(ctx context.Context, fullName, avatarURL, locale string) *kit.User {
	u := f.a.newUser(ctx)
	name := []rune(ident.Clean(fullName, 4*maxName))
	// The person cannot correct what their provider sends, so a bad field is left empty.
	f.a.applyProfile(&kit.Violations{}, u, Profile{
		FullName: new(string(name[:min(len(name), maxName)])), AvatarURL: &avatarURL, Locale: &locale,
	})
	return u
}

func (f flows) SignUp(ctx context.Context, s *kit.SignUp, consents Consents) error {
	a := f.a
	s.Consents = consents.answers()
	if err := a.checkNewcomer(ctx, s); err != nil {
		return err
	}
	quietly := a.cfg.RequireVerifiedEmail && !s.User.EmailVerified
	if quietly && s.User.Email == "" {
		return autherr.ErrEmailNotVerified.WithMessage("An email address is needed, and the provider gave none. Sign up another way.")
	}
	if err := a.countSignUp(ctx); err != nil {
		return err
	}
	err := a.createUser(ctx, s, nil)
	if err == nil && !s.User.EmailVerified {
		a.sendLinkUnasked(ctx, a.verifyLink(), s.User)
	}
	if !errors.Is(err, autherr.ErrIdentifierTaken) {
		return err
	}
	known, err := a.findUser(ctx, address{kit.Email, s.User.Email})
	switch {
	case err != nil:
		return err
	case !quietly || known == nil:
		return cmp.Or[error](a.contest(ctx, s.User.Email, ""), autherr.ErrAccountExists)
	}
	if err := a.noteRepeatedSignUp(ctx, known, false, s.Spend); err != nil {
		return err
	}
	return autherr.ErrEmailNotVerified // as the gate answers a new account
}

func (f flows) Claim(u *kit.User, refusal error) (*kit.User, kit.Spend) {
	return f.a.claiming(u, kit.Email, refusal)
}
