package auth

import (
	"context"
	"errors"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/kit"
	"github.com/lintel-auth/auth/sender"
)

// Passwordless holds sign-in, and proof of an address, by link or code. Sign-ins
// end at the same gate as a password's, so they may return [*MFARequired].
//
// Proving an address that an account has never verified takes that account over:
// its password, factors and sessions may be a stranger's, and are removed.
type Passwordless struct{ a *Auth }

// Passwordless returns the calls that Config.Passwordless switches on.
func (a *Auth) Passwordless() Passwordless { return Passwordless{a} }

// SendLink mails a magic link, if the address has an account or may sign up.
func (p Passwordless) SendLink(ctx context.Context, email string) (*Sent, error) {
	a := p.a
	if !a.cfg.Passwordless.MagicLink {
		return nil, autherr.ErrNotEnabled
	}
	k := linkKind{kit.PurposeMagicLink, "magic_link", "magic-link", a.cfg.Codes.MagicLink}
	return a.requestLink(ctx, k, email, func(u *kit.User) bool { return u != nil || a.signsUp(kit.Email) })
}

// LinkLogin is a sign-in with a magic link's token.
type LinkLogin struct {
	Token string `json:"token"`
	// Consents count if the link signs a new user up.
	Consents Consents `json:"consents"`
	Device
}

// LoginWithLink spends a magic link.
func (p Passwordless) LoginWithLink(ctx context.Context, l LinkLogin) (tokens *Tokens, err error) {
	a := p.a
	if !a.cfg.Passwordless.MagicLink {
		return nil, autherr.ErrNotEnabled
	}
	t, err := a.kit.OpenTicket(ctx, l.Token, kit.PurposeMagicLink)
	if err = kit.Missing(err, autherr.ErrInvalidLink); err == nil {
		tokens, err = a.signInByAddress(ctx, address{kit.Email, t.Address}, t, autherr.ErrInvalidLink, l.Device, l.Consents)
	}
	if errors.Is(err, autherr.ErrInvalidLink) {
		err = a.refuseProof(ctx, nil, kit.MethodEmail, err)
	}
	return tokens, err
}

// CodePurpose says what a code is for. A code for one purpose does nothing for another.
type CodePurpose string

// The purposes.
const (
	PurposeLogin  CodePurpose = "login"
	PurposeVerify CodePurpose = "verify"
)

// CodeRequest asks for a code, to one of Email and Phone.
type CodeRequest struct {
	Email string `json:"email"`
	Phone string `json:"phone"`
	// Channel defaults, for a phone, to WhatsApp if that is set up, and else to SMS.
	Channel sender.Channel `json:"channel"`
	// Purpose defaults to PurposeLogin.
	Purpose CodePurpose `json:"purpose"`
}

// SendCode sends a code, if there is a use for one at that address. It replaces the
// last code, and leaves the count of wrong tries as it is.
func (p Passwordless) SendCode(ctx context.Context, r CodeRequest) (*Sent, error) {
	a := p.a
	var v kit.Violations
	at := a.parseRecipient(&v, r.Email, r.Phone)
	channel := a.pickChannel(&v, at.kind, r.Channel)
	if r.Purpose == "" {
		r.Purpose = PurposeLogin
	} else if r.Purpose != PurposeLogin && r.Purpose != PurposeVerify {
		v.Add("purpose", "format", `Use "login" or "verify".`)
	}
	if err := v.Err(); err != nil {
		return nil, err
	}
	if err := a.checkCodesOn(r.Purpose, at.kind); err != nil {
		return nil, err
	}
	d := delivery{channel: channel, to: at.value, purpose: string(r.Purpose), life: a.cfg.Codes.Code, reserved: r.Purpose == PurposeLogin}
	return a.deliver(ctx, d, func(ctx context.Context) error {
		u, err := a.ownerOf(ctx, at)
		if err != nil {
			return err
		}
		wanted := u != nil || a.signsUp(at.kind)
		if r.Purpose == PurposeVerify {
			wanted = at.kind == kit.Phone || (u != nil && !u.EmailVerified)
		}
		return a.sendCode(ctx, d, kit.Ticket{Purpose: string(r.Purpose), Scope: at.value}, u, wanted)
	})
}

func (a *Auth) checkCodesOn(purpose CodePurpose, kind kit.Kind) error {
	p := a.cfg.Passwordless
	on := map[kit.Kind]bool{kit.Email: p.EmailCode, kit.Phone: p.PhoneCode}
	if purpose == PurposeLogin && !on[kind] {
		return autherr.ErrNotEnabled
	}
	return nil
}

func (a *Auth) parseRecipient(v *kit.Violations, email, phone string) address {
	if email == "" && phone == "" {
		v.Add("phone", "required", "Give a phone number or an email address.")
		return address{}
	}
	return a.parseIdentifier(v, Identifier{Email: email, Phone: phone})
}

// pickChannel checks that the channel reaches this kind of address.
func (a *Auth) pickChannel(v *kit.Violations, kind kit.Kind, asked sender.Channel) sender.Channel {
	switch {
	case asked == "" && kind == kit.Email:
		return sender.ChannelEmail
	case asked == "" && a.cfg.outbox.Has(sender.ChannelWhatsApp):
		return sender.ChannelWhatsApp
	case asked == "":
		return sender.ChannelSMS
	case asked != sender.ChannelEmail && asked != sender.ChannelSMS && asked != sender.ChannelWhatsApp,
		kind != "" && kindOf(asked) != kind:
		v.Add("channel", "format", `Use "whatsapp" or "sms" for a phone, and "email" for an email address.`)
	}
	return asked
}

// CodeAnswer is a code as its recipient typed it, with one of Email and Phone.
type CodeAnswer struct {
	Email string `json:"email"`
	Phone string `json:"phone"`
	Code  string `json:"code"`
	// Consents count if the code signs a new user up.
	Consents Consents `json:"consents"`
	Device
}

// LoginWithCode spends a code that was sent for [PurposeLogin].
func (p Passwordless) LoginWithCode(ctx context.Context, c CodeAnswer) (tokens *Tokens, err error) {
	err = p.a.tryAddressCode(ctx, PurposeLogin, c, func(at address, _ *kit.User, t *kit.Ticket) error {
		tokens, err = p.a.signInByAddress(ctx, at, t, autherr.ErrInvalidCode, c.Device, c.Consents)
		return err
	})
	return tokens, err
}

// CodeResult is the outcome of a code that was sent for [PurposeVerify].
type CodeResult struct {
	// PhoneToken proves the number, once, to [Auth.Register] or [Account.ChangePhone].
	PhoneToken string `json:"phone_token,omitempty"`
	// EmailVerified says that the address's account is now verified.
	EmailVerified bool `json:"email_verified,omitempty"`
}

// VerifyCode spends a code that was sent for [PurposeVerify].
func (p Passwordless) VerifyCode(ctx context.Context, c CodeAnswer) (*CodeResult, error) {
	a, result := p.a, &CodeResult{}
	err := a.tryAddressCode(ctx, PurposeVerify, c, func(at address, u *kit.User, t *kit.Ticket) error {
		if result.EmailVerified = at.kind == kit.Email; result.EmailVerified {
			if u == nil || !t.Fits(u) {
				return autherr.ErrInvalidCode
			}
			return a.verifyEmail(ctx, u, t, autherr.ErrInvalidCode)
		}
		return a.kit.TxAfter(ctx, a.kit.Spender(t, autherr.ErrInvalidCode), func(ctx context.Context) (err error) {
			result.PhoneToken, err = a.kit.IssueTicket(ctx, kit.Ticket{Purpose: kit.PurposePhoneProof, Address: at.value}, a.cfg.Codes.PhoneProof)
			return err
		})
	})
	if err != nil {
		return nil, err
	}
	return result, nil
}

func (a *Auth) codeLockKey(realm string, purpose CodePurpose, to string) string {
	return a.counterKey("code", realm, string(purpose), to)
}

// tryAddressCode counts a try at a code, and calls use if the code is right.
func (a *Auth) tryAddressCode(ctx context.Context, purpose CodePurpose, c CodeAnswer, use func(address, *kit.User, *kit.Ticket) error) error {
	var v kit.Violations
	at := a.parseRecipient(&v, c.Email, c.Phone)
	v.Require("code", c.Code)
	if err := v.Err(); err != nil {
		return err
	}
	if err := a.checkCodesOn(purpose, at.kind); err != nil {
		return err
	}
	var u *kit.User
	return a.attempt(ctx, attempt{
		ipKey: a.ipKey(ctx, "code"), lockKey: a.codeLockKey(realmOf(ctx), purpose, at.value), rule: a.cfg.rules.code,
		event: string(purpose) + ".failed", method: methodOf(at.kind),
		find: func(g *attempt) (err error) {
			u, err = a.ownerOf(ctx, at)
			g.user = u
			return err
		},
	}, func(int) error {
		t, err := a.kit.OpenCode(ctx, string(purpose), at.value, c.Code)
		if err != nil {
			return err
		}
		return use(at, u, t)
	})
}
