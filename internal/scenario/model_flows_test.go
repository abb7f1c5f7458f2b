package scenario_test

import (
	"crypto/rand"
	"errors"
	"slices"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/internal/testkit/rig/authenticator"
	"github.com/lintel-auth/auth/passkey"
	"github.com/lintel-auth/auth/sender"
	"github.com/lintel-auth/auth/social"
)

// These are the flows of more than one call, as a party goes through them.

func (p *party) signUp() error {
	r := auth.Registration{Email: p.target(), Password: p.freshPassword()}
	if p.chance(50) {
		r.Phone = p.phone
		p.note("with a phone")
	}
	if p.at(r.Email) == nil {
		p.passwords = append(p.passwords, r.Password)
	} else {
		p.passwords = slices.Insert(p.passwords, 0, r.Password) // it should never come to work
	}
	done, err := p.Register(p.ctx, r)
	if err == nil || errors.Is(err, autherr.ErrIdentifierTaken) {
		p.want()
	}
	if err != nil {
		return err
	}
	return p.enter(done.Tokens, nil)
}

// want notes that the owner has tried to sign up, and so expects a verification link.
func (p *party) want() {
	if p.look(); p == p.owner && p.at(p.address) != nil {
		p.wanted[p.at(p.address).ID] = true
	}
}

func (p *party) signIn(email, password string) error {
	return p.enter(p.Login(p.ctx, auth.Login{Email: email, Password: password}))
}

func (p *party) setPassword(set func(password string) error) error {
	password := p.freshPassword()
	err := set(password)
	if err == nil {
		p.passwords = append(p.passwords, password)
	}
	return err
}

func (p *party) resetPassword(link string) error {
	return p.setPassword(func(password string) error {
		return p.Recovery().Reset(p.ctx, auth.PasswordReset{Token: link, NewPassword: password})
	})
}

func (p *party) askSignInCode(email, phone string) error {
	return p.holdSent(Err(p.Passwordless().SendCode(p.ctx, auth.CodeRequest{Email: email, Phone: phone})), typesSignInCode, func(m sender.Message) error {
		return p.enter(p.Passwordless().LoginWithCode(p.ctx, auth.CodeAnswer{Email: email, Phone: phone, Code: m.Code}))
	})
}

func (p *party) askVerifyCode(email, phone string) error {
	u := p.at(email)
	request := Err(p.Passwordless().SendCode(p.ctx, auth.CodeRequest{Email: email, Phone: phone, Purpose: auth.PurposeVerify}))
	return p.holdSent(request, typesVerifyCode, func(m sender.Message) error {
		if email != "" && p == p.owner && !p.wanted[u.ID] {
			return errUnwanted
		}
		proof, err := p.Passwordless().VerifyCode(p.ctx, auth.CodeAnswer{Email: email, Phone: phone, Code: m.Code})
		if err == nil && phone != "" {
			p.hold(setsPhone, func() error { return Err(p.me().ChangePhone(p.ctx, proof.PhoneToken)) })
		}
		return err
	})
}

func (p *party) changeEmail() error {
	to, session := p.mailboxes[0], p.session.SessionID
	if to == p.address {
		to = p.mailboxes[1]
	} else if p != p.owner && p.chance(20) {
		to = p.address
	}
	p.note(to)
	return p.await(Err(p.me().ChangeEmail(p.ctx, to)), func(m sender.Message) error {
		p.emailChanges[session] = tokenOf(m)
		p.hold(opensEmailChange, func() error {
			err := p.Recovery().VerifyEmail(p.ctx, tokenOf(m))
			if err == nil && p == p.owner {
				p.address = to
			}
			return err
		})
		return nil
	})
}

// idToken is from a trusted provider, which vouches only for their own mailbox, or from a
// loose one, where anyone can give the owner's address.
func (p *party) idToken(provider string) social.IDToken {
	email := p.address
	if provider == "trusted" && p != p.owner {
		email = p.mailboxes[0]
	}
	if p.note(provider); !slices.Contains(p.providers, provider) {
		p.providers = append(p.providers, provider)
	}
	nonce := rand.Text()
	claims := JSON{"iss": issuerOf(provider), "sub": p.name, "email": email, "email_verified": true, "nonce": nonce}
	return social.IDToken{Provider: provider, Nonce: nonce, Token: p.provider.Sign(claims)}
}

func (p *party) signInAt(provider string) error {
	vacant := p.at(p.address) == nil
	err := p.enter(p.social.Login(p.ctx, social.Login{IDToken: p.idToken(provider)}))
	if vacant || errors.Is(err, autherr.ErrAccountExists) {
		p.want()
	}
	return err
}

func (p *party) addPasskey() error {
	challenge, err := p.passkeys.As(p.claims).BeginRegistration(p.ctx)
	if err != nil {
		return err
	}
	device := authenticator.NewDevice()
	device.ID = []byte(p.name) // so that each has one at a time
	in := passkey.Registration{Credential: device.Create(challenge), Name: p.name, SecondFactor: p.chance(50)}
	p.hold(finishesPasskey, func() error {
		done, err := p.passkeys.As(p.claims).FinishRegistration(p.ctx, in)
		if err == nil {
			p.passkey, p.backupCodes = device, append(p.backupCodes, done.BackupCodes...)
		}
		return err
	})
	return nil
}

// byPasskey answers a challenge with their passkey.
func (p *party) byPasskey(challenge *passkey.Challenge, err error) func(finish func(answer []byte) (*auth.Tokens, error)) error {
	return func(finish func([]byte) (*auth.Tokens, error)) error {
		if err != nil {
			return err
		} else if p.passkey == nil {
			return errLacks
		}
		return p.enter(finish(p.passkey.Get(challenge)))
	}
}

func (p *party) signInByPasskey() error {
	return p.byPasskey(p.passkeys.BeginLogin(p.ctx))(func(answer []byte) (*auth.Tokens, error) {
		return p.passkeys.FinishLogin(p.ctx, passkey.Login{Credential: answer})
	})
}

func (p *party) keepCodes(codes *auth.BackupCodes, err error) error {
	if err == nil {
		p.backupCodes = append(p.backupCodes, codes.Codes...)
	}
	return err
}

func (p *party) enrolApp() error {
	e, err := p.me().MFA().EnrollTOTP(p.ctx)
	if err != nil {
		return err
	}
	p.hold(confirmsApp, func() error {
		err := p.keepCodes(p.me().MFA().ConfirmTOTP(p.ctx, p.appCode(e.Secret)))
		if err == nil {
			p.apps = append(p.apps, e.Secret)
		}
		return err
	})
	return nil
}

func (p *party) enrolSentCodes() error {
	e := auth.OTPEnrollment{Channel: oneOf(p.model, sender.ChannelEmail, sender.ChannelSMS), Phone: p.phone}
	p.note(e.Channel)
	return p.holdSent(Err(p.me().MFA().EnrollOTP(p.ctx, e)), typesEnrolCode, func(m sender.Message) error {
		return p.keepCodes(p.me().MFA().ConfirmOTP(p.ctx, m.Code))
	})
}

// byCode submits a code from their app or their list, or else the one that send brings.
func (p *party) byCode(method string, send func() (*auth.Sent, error), submit func(code string) (*auth.Tokens, error)) error {
	switch {
	case method == "totp" && len(p.apps) > 0:
		return p.enter(submit(p.appCode(newest(p.apps))))
	case method == "backup_code" && len(p.backupCodes) > 0:
		tokens, err := submit(newest(p.backupCodes))
		if err == nil || errors.Is(err, autherr.ErrPasswordChangeRequired) {
			p.backupCodes = p.backupCodes[:len(p.backupCodes)-1]
		}
		return p.enter(tokens, err)
	case method == "totp" || method == "backup_code":
		return errLacks
	}
	return p.await(Err(send()), func(m sender.Message) error { return p.enter(submit(m.Code)) })
}

func (p *party) answer(step *auth.MFARequired, method string) error {
	if p.note(method); method == "passkey" {
		return p.byPasskey(p.passkeys.BeginMFA(p.ctx, step.Token))(func(answer []byte) (*auth.Tokens, error) {
			return p.passkeys.FinishMFA(p.ctx, passkey.MFALogin{Token: step.Token, Credential: answer})
		})
	}
	return p.byCode(method, func() (*auth.Sent, error) { return p.SendMFACode(p.ctx, step.Token) }, func(code string) (*auth.Tokens, error) {
		return p.LoginMFA(p.ctx, auth.MFALogin{Token: step.Token, Code: code})
	})
}

func (p *party) reauthenticate(method string) error {
	switch p.note(method); method {
	case "password":
		return p.enter(p.me().Reauthenticate(p.ctx, auth.Reauthentication{Password: newest(p.passwords)}))
	case "passkey":
		return p.byPasskey(p.passkeys.As(p.claims).BeginReauthentication(p.ctx))(func(answer []byte) (*auth.Tokens, error) {
			return p.passkeys.As(p.claims).FinishReauthentication(p.ctx, passkey.Reauthentication{Credential: answer})
		})
	}
	return p.byCode(method, func() (*auth.Sent, error) { return p.me().SendReauthCode(p.ctx) }, func(code string) (*auth.Tokens, error) {
		return p.me().Reauthenticate(p.ctx, auth.Reauthentication{Code: code})
	})
}

func (p *party) removeOneOf(list *auth.WayInList, err error, remove func(id string) error) error {
	if err != nil || len(list.WaysIn) == 0 {
		return errors.Join(err, errLacks)
	}
	way := oneOf(p.model, list.WaysIn...)
	p.note(way.Kind + " " + way.Label)
	return remove(way.ID)
}
