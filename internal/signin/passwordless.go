package signin

import (
	"context"
	"errors"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/account"
	"github.com/lintel-auth/auth/internal/attempt"
	"github.com/lintel-auth/auth/internal/caller"
	"github.com/lintel-auth/auth/internal/notify"
	"github.com/lintel-auth/auth/internal/session"
	"github.com/lintel-auth/auth/internal/vault"
	"github.com/lintel-auth/auth/sender"
)

// SendLink mails a magic link, if the address has an account or may sign up.
func (si *SignIn) SendLink(ctx context.Context, email string) (*notify.Sent, error) {
	if !si.Accounts.Passwordless.MagicLink {
		return nil, autherr.ErrNotEnabled
	}
	k := notify.LinkKind{Purpose: vault.PurposeMagicLink, Template: "magic_link", Page: "magic-link", Life: si.MagicLinkLife}
	return si.Notifier.RequestLink(ctx, k, email, func(u *vault.User) bool { return u != nil || si.Accounts.SignsUp(vault.Email) })
}

// LoginWithLink spends a magic link.
func (si *SignIn) LoginWithLink(ctx context.Context, raw string, d Device, consents []vault.Consent) (tokens *session.Tokens, err error) {
	if !si.Accounts.Passwordless.MagicLink {
		return nil, autherr.ErrNotEnabled
	}
	t, err := si.DB.OpenTicket(ctx, raw, vault.PurposeMagicLink)
	if err = vault.Missing(err, autherr.ErrInvalidLink); err == nil {
		tokens, err = si.signInByAddress(ctx, vault.At(vault.Email, t.Address), t, autherr.ErrInvalidLink, d, consents)
	}
	if errors.Is(err, autherr.ErrInvalidLink) {
		err = si.Attempts.RefuseProof(ctx, nil, vault.MethodEmail, err)
	}
	return tokens, err
}

// SendCode sends a code, if there is a use for one at that address.
func (si *SignIn) SendCode(ctx context.Context, to account.Identifier, channel sender.Channel, purpose string) (*notify.Sent, error) {
	var v vault.Violations
	at := si.parseRecipient(&v, to)
	channel = si.Notifier.PickChannel(&v, at.Kind, channel)
	if purpose != vault.PurposeLoginCode && purpose != vault.PurposeVerify {
		v.Add("purpose", "format", `Use "login" or "verify".`)
	}
	if err := v.Err(); err != nil {
		return nil, err
	}
	if err := si.checkCodesOn(purpose, at.Kind); err != nil {
		return nil, err
	}
	d := notify.Delivery{Channel: channel, To: at.Value, Purpose: purpose, Life: si.Notifier.CodeLife, Reserved: purpose == vault.PurposeLoginCode}
	return si.Notifier.Deliver(ctx, d, func(ctx context.Context) error {
		u, err := si.Accounts.OwnerOf(ctx, at)
		if err != nil {
			return err
		}
		wanted := u != nil || si.Accounts.SignsUp(at.Kind)
		if purpose == vault.PurposeVerify {
			wanted = at.Kind == vault.Phone || (u != nil && !u.EmailVerified)
		}
		return si.Notifier.SendCode(ctx, d, vault.Ticket{Purpose: purpose, Scope: at.Value}, u, wanted)
	})
}

// LoginWithCode spends a sign-in code.
func (si *SignIn) LoginWithCode(ctx context.Context, to account.Identifier, code string, d Device, consents []vault.Consent) (tokens *session.Tokens, err error) {
	err = si.tryAddressCode(ctx, vault.PurposeLoginCode, to, code, func(at vault.Address, _ *vault.User, t *vault.Ticket) error {
		tokens, err = si.signInByAddress(ctx, at, t, autherr.ErrInvalidCode, d, consents)
		return err
	})
	return tokens, err
}

// VerifyCode spends a code that proves an address. For a phone number it returns the proof.
func (si *SignIn) VerifyCode(ctx context.Context, to account.Identifier, code string) (phoneToken string, err error) {
	err = si.tryAddressCode(ctx, vault.PurposeVerify, to, code, func(at vault.Address, u *vault.User, t *vault.Ticket) error {
		if at.Kind == vault.Email {
			if u == nil || !t.Fits(u) {
				return autherr.ErrInvalidCode
			}
			return si.Accounts.VerifyEmail(ctx, u, t, autherr.ErrInvalidCode)
		}
		return si.DB.TxAfter(ctx, si.DB.Spender(t, autherr.ErrInvalidCode), func(ctx context.Context) (err error) {
			phoneToken, err = si.DB.IssueTicket(ctx, vault.Ticket{Purpose: vault.PurposePhoneProof, Address: at.Value}, si.PhoneProofLife)
			return err
		})
	})
	return phoneToken, err
}

func (si *SignIn) checkCodesOn(purpose string, kind vault.Kind) error {
	p := si.Accounts.Passwordless
	on := map[vault.Kind]bool{vault.Email: p.EmailCode, vault.Phone: p.PhoneCode}
	if purpose == vault.PurposeLoginCode && !on[kind] {
		return autherr.ErrNotEnabled
	}
	return nil
}

func (si *SignIn) parseRecipient(v *vault.Violations, to account.Identifier) vault.Address {
	if to.Email == "" && to.Phone == "" {
		v.Add("phone", "required", "Give a phone number or an email address.")
		return vault.Address{}
	}
	return si.Accounts.ParseIdentifier(v, to)
}

// tryAddressCode counts a try at a code, and calls use if the code is right.
func (si *SignIn) tryAddressCode(ctx context.Context, purpose string, to account.Identifier, code string, use func(vault.Address, *vault.User, *vault.Ticket) error) error {
	var v vault.Violations
	at := si.parseRecipient(&v, to)
	v.Require("code", code)
	if err := v.Err(); err != nil {
		return err
	}
	if err := si.checkCodesOn(purpose, at.Kind); err != nil {
		return err
	}
	var u *vault.User
	return si.Attempts.Try(ctx, attempt.Guess{
		IPKey: si.DB.IPKey(ctx, "code"), LockKey: si.Attempts.CodeLockKey(caller.Realm(ctx), purpose, at.Value), Rule: si.Attempts.Code,
		Event: purpose + ".failed", Method: vault.MethodOf(at.Kind),
		Find: func(g *attempt.Guess) (err error) {
			u, err = si.Accounts.OwnerOf(ctx, at)
			g.User = u
			return err
		},
	}, func(int) error {
		t, err := si.DB.OpenCode(ctx, purpose, at.Value, code)
		if err != nil {
			return err
		}
		return use(at, u, t)
	})
}

// signInByAddress signs in whoever holds t, which proves the address.
func (si *SignIn) signInByAddress(ctx context.Context, at vault.Address, t *vault.Ticket, refusal error, d Device, consents []vault.Consent) (*session.Tokens, error) {
	u, err := si.Accounts.OwnerOf(ctx, at)
	if err != nil {
		return nil, err
	}
	disabled := u != nil && u.Disabled && t.UserID == u.ID // the gate says so
	if (!t.Fits(u) && !disabled) || (u == nil && !si.Accounts.SignsUp(at.Kind)) {
		return nil, refusal
	}
	p, spend := d.Proof(u, vault.MethodOf(at.Kind)), si.DB.Spender(t, refusal)
	switch {
	case u == nil:
		p.User = si.Accounts.NewUser(ctx)
		p.User.SetIdentifier(at.Kind, at.Value)
		p.User.SetVerified(at.Kind)
		s := &vault.SignUp{User: p.User, Spend: spend, Consents: consents}
		err = si.Accounts.AdmitNewcomer(ctx, s)
		p.User = s.User
	case at.Kind == vault.Phone && si.Accounts.OwesVerification(u):
		p.Spend = spend // the gate refuses, where a claim would drop the address and get past it
	default:
		var take vault.Spend
		p.User, take = si.Accounts.Claiming(u, at.Kind, refusal)
		p.Spend = spend.Then(take)
	}
	if err != nil {
		return nil, err
	}
	return si.Gate(ctx, p)
}
