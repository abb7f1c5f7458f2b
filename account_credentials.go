package auth

import (
	"context"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/kit"
	"github.com/lintel-auth/auth/internal/outbox"
	"github.com/lintel-auth/auth/sender"
)

var errCredentialsMoved = autherr.ErrConflict.WithMessage("The account's credentials changed meanwhile. Try again.")

// changeCredentials is changeSelf for a way to sign in. Of two at once one wins.
func (a *Auth) changeCredentials(ctx context.Context, me kit.SignedIn, e kit.Event, change func(*kit.User) error) (*kit.User, error) {
	return a.changeSelf(ctx, me, e, func(u *kit.User) error {
		if u.Credentials != me.User.Credentials {
			return errCredentialsMoved
		}
		return change(u)
	})
}

// PasswordChange replaces a password that the user knows.
type PasswordChange struct {
	// CurrentPassword is left empty if the account has none. The change is then sensitive.
	CurrentPassword string `json:"current_password"`
	NewPassword     string `json:"new_password"`
}

// ChangePassword sets a new password and ends the user's other sessions. A wrong
// current password counts towards the lockout.
func (ac Account) ChangePassword(ctx context.Context, c PasswordChange) error {
	ctx, me, err := ac.open(ctx)
	if err != nil {
		return err
	}
	a := ac.a
	var v kit.Violations
	if me.User.PasswordHash != "" {
		v.Require("current_password", c.CurrentPassword)
	}
	a.checkPolicy(ctx, &v, me.User, "new_password", c.NewPassword)
	if err := v.Err(); err != nil {
		return err
	}
	if me.User.PasswordHash != "" {
		err = a.confirmPassword(ctx, me.User, c.CurrentPassword)
	} else {
		err = a.checkRecent(ctx, me)
	}
	if err != nil {
		return err
	}
	hash, err := a.hashReplacement(ctx, me.User, "change", c.NewPassword)
	if err != nil {
		return err
	}
	_, err = a.changeCredentials(ctx, me, kit.Event{Type: "password.changed"}, func(u *kit.User) error {
		a.setPassword(u, kit.PasswordChange, hash, me.Session.ID)
		return nil
	})
	return err
}

// ChangeEmail mails a link to the new address, and a notice to the old. Nothing
// changes until [Recovery.VerifyEmail] spends the link, which ends with this session.
// It is sensitive.
func (ac Account) ChangeEmail(ctx context.Context, newEmail string) (*Sent, error) {
	a := ac.a
	ctx, me, err := ac.openSensitive(ctx)
	if err != nil {
		return nil, err
	}
	var v kit.Violations
	v.Require("new_email", newEmail)
	if newEmail = v.Parse("new_email", newEmail, a.parser(kit.Email)); newEmail != "" && newEmail == me.User.Email {
		v.Add("new_email", "unchanged", "This is the account's address already.")
	}
	if err := v.Err(); err != nil {
		return nil, err
	}
	// Whether the address is taken is told only to whoever opens the link.
	k := linkKind{kit.PurposeChangeEmail, "email_change", "verify-email", a.cfg.Codes.Verification}
	d := delivery{channel: sender.ChannelEmail, to: newEmail, purpose: k.purpose, life: k.life, by: me.User}
	var m outbox.Message
	d.prepare = func() (err error) {
		m, err = a.newLink(ctx, k, kit.Ticket{Address: newEmail, SessionID: me.Session.ID}, me.User)
		return err
	}
	return a.deliver(ctx, d, func(ctx context.Context) error {
		a.post(ctx, me.User, m)
		if err := a.kit.Record(ctx, kit.Event{Type: "email.change_requested", User: me.User, SessionID: me.Session.ID}); err != nil {
			return err
		}
		return a.notify(ctx, me.User, "email_change_requested", map[string]string{"new_email": newEmail})
	})
}

func (a *Auth) completeEmailChange(ctx context.Context, u *kit.User, t *kit.Ticket) error {
	spend := a.kit.Spender(t, autherr.ErrInvalidLink).Then(a.release(address{kit.Email, t.Address}, u.ID))
	return a.kit.TxAfter(ctx, spend, a.redeem(u, t.Purpose, autherr.ErrInvalidLink, kit.Event{Type: "email.changed"}, func(u *kit.User) {
		setEmail(u, t.Address)
	}))
}

// setEmail gives the user an address that is known to be theirs, or with "" leaves them none.
func setEmail(u *kit.User, email string) {
	u.End(kit.NewEmail, "")
	u.Email, u.EmailVerified, u.Released = email, email != "", email == ""
	u.ClaimsVersion++
}

// ChangePhone sets, as verified, the number that a token from
// [Passwordless.VerifyCode] proves. It is sensitive. Replacing a number ends the user's
// other sessions, which may have come in by it.
func (ac Account) ChangePhone(ctx context.Context, phoneToken string) (*User, error) {
	a := ac.a
	ctx, me, err := ac.openSensitive(ctx)
	if err != nil {
		return nil, err
	}
	number, spend, err := a.openPhoneProof(ctx, phoneToken)
	if err != nil {
		return nil, err
	}
	var u *kit.User
	err = a.kit.TxAfter(ctx, spend.Then(a.release(address{kit.Phone, number}, me.User.ID)), func(ctx context.Context) error {
		u, err = a.changeCredentials(ctx, me, kit.Event{Type: "phone.changed"}, func(u *kit.User) error {
			cause := kit.SmallChange
			if u.Holds(kit.Phone) && u.Phone != "" && u.Phone != number {
				cause = kit.WayChange
			}
			u.End(cause, me.Session.ID)
			u.Phone, u.PhoneVerified = number, true
			return nil
		})
		return err
	})
	if err != nil {
		return nil, err
	}
	return a.publicUser(u), nil
}
