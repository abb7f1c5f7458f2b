package auth

import (
	"context"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/caller"
	"github.com/lintel-auth/auth/internal/kit"
)

func (a *Auth) verifyLink() linkKind {
	return linkKind{kit.PurposeVerify, "verify_email", "verify-email", a.cfg.Codes.Verification}
}

func (a *Auth) resetLink() linkKind {
	return linkKind{kit.PurposeReset, "reset_password", "reset-password", a.cfg.Codes.Reset}
}

// Recovery holds the flows that begin with a link in a message. A link works once,
// on any device, and docs/security.md says which events end it before then.
type Recovery struct{ a *Auth }

// Recovery returns the calls for password reset and email verification.
func (a *Auth) Recovery() Recovery { return Recovery{a} }

// RequestReset mails a reset link, if the address has an account.
func (r Recovery) RequestReset(ctx context.Context, email string) (*Sent, error) {
	return r.a.requestLink(ctx, r.a.resetLink(), email, func(u *kit.User) bool { return u != nil })
}

// PasswordReset sets a password with a token from a reset link, or from
// autherr.ErrPasswordChangeRequired.
type PasswordReset struct {
	Token       string `json:"token"`
	NewPassword string `json:"new_password"`
}

// Reset sets the password, ends every session and lifts the lockout. It signs no
// one in, so a second factor is still asked. A refused password spends nothing.
// If the account has other ways in, User.Review then asks the user to look them over.
func (r Recovery) Reset(ctx context.Context, p PasswordReset) error {
	a := r.a
	t, u, err := a.kit.OpenUserTicket(ctx, autherr.ErrInvalidLink, p.Token, kit.PurposeReset, kit.PurposeForcedReset)
	if err != nil {
		return err
	}
	if u.Disabled {
		return autherr.ErrAccountDisabled
	}
	byMail, e := t.Purpose == kit.PurposeReset, kit.Event{Type: "password.reset"}
	history := u.Clone()
	if byMail && !u.Holds(kit.Email) {
		e.Details = map[string]string{"claimed": "true"}
		claim(history, kit.Email) // the old passwords may be a stranger's
	}
	hash, err := a.hashReplacement(ctx, history, t.Purpose, p.NewPassword)
	if err != nil {
		return err
	}
	return a.kit.TxAfter(ctx, a.kit.Spender(t, autherr.ErrInvalidLink), func(ctx context.Context) error {
		a.liftAfterCommit(ctx, u, a.passwordKeys(u.ID)...)
		return a.redeem(u, t.Purpose, autherr.ErrInvalidLink, e, func(u *kit.User) {
			claimed := byMail && claim(u, kit.Email)
			a.setPassword(u, kit.PasswordReset, hash, "")
			if !claimed && hasOtherWays(u) {
				u.Review = kit.ReviewReset
			}
		})(ctx)
	})
}

// ResendVerification mails a new link, if the address has an unverified account.
func (r Recovery) ResendVerification(ctx context.Context, email string) (*Sent, error) {
	return r.a.requestLink(ctx, r.a.verifyLink(), email, func(u *kit.User) bool { return u != nil && !u.EmailVerified })
}

// VerifyEmail spends the token of a verification link, or of the link that confirms
// a new address. Access tokens show a verified address from their next refresh.
// Call it behind the guard Optional, so that the account's holder is never taken for a second person.
func (r Recovery) VerifyEmail(ctx context.Context, token string) error {
	a := r.a
	t, u, err := a.kit.OpenUserTicket(ctx, autherr.ErrInvalidLink, token, kit.PurposeVerify, kit.PurposeChangeEmail)
	switch {
	case err != nil:
		return err
	case t.Purpose == kit.PurposeChangeEmail:
		return a.completeEmailChange(ctx, u, t)
	}
	return a.verifyEmail(ctx, u, t, autherr.ErrInvalidLink)
}

// verifyEmail keeps the password, since it is what follows an honest sign-up, unless two
// people have signed up with the address. Its owner is then sent a link to choose another.
// Someone who is signed in to the account holds both it and the mailbox, and loses nothing.
func (a *Auth) verifyEmail(ctx context.Context, u *kit.User, t *kit.Ticket, refusal error) error {
	var claimed *kit.User
	signed := caller.SignedFrom(ctx)
	holder := signed != nil && signed.Claims.Subject == u.ID
	verify := a.redeem(u, t.Purpose, refusal, kit.Event{Type: "email.verified"}, func(u *kit.User) {
		if u.Contested && !holder && claim(u, kit.Email) {
			claimed = u
		}
		u.EmailVerified = true
	})
	return a.kit.TxAfter(ctx, a.kit.Spender(t, refusal).Then(verify), func(ctx context.Context) error {
		if claimed != nil {
			a.sendLinkUnasked(ctx, a.resetLink(), claimed)
		}
		return nil
	})
}
