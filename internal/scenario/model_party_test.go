package scenario_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/internal/testkit/rig/authenticator"
	"github.com/lintel-auth/auth/mfa"
	"github.com/lintel-auth/auth/sender"
	"github.com/lintel-auth/auth/token"
)

// party is a person, who forgets nothing that they were ever given. The newest of each comes last.
type party struct {
	*model
	name, phone string
	mailboxes   []string
	ctx         context.Context

	passwords, apps, backupCodes, providers []string
	passkey                                 *authenticator.Device
	tokens                                  []*auth.Tokens
	inbox                                   []sender.Message
	held                                    []func() error
	newestVerification                      func() error

	// session and claims are those that they act with, or nil.
	session *auth.Tokens
	claims  *token.Claims
}

// What can be done with something that a party holds.
const (
	opensVerification = "opens a verification link"
	opensReset        = "opens a reset link"
	opensMagicLink    = "opens a magic link"
	opensEmailChange  = "confirms a new address"
	typesSignInCode   = "types a sign-in code"
	typesVerifyCode   = "types a verification code"
	typesEnrolCode    = "types an enrolment code"
	confirmsApp       = "confirms an authenticator"
	finishesPasskey   = "finishes adding a passkey"
	setsPhone         = "sets a proved number"
	answersStep       = "answers a second step"
	obeysChange       = "makes a forced password change"
)

var followUps = []string{
	opensVerification, opensReset, opensMagicLink, opensEmailChange, typesSignInCode, typesVerifyCode,
	typesEnrolCode, confirmsApp, finishesPasskey, setsPhone, answersStep, obeysChange,
}

var errLacks = errors.New("has nothing to do it with")

func (m *model) newParty(name string, n int, mailboxes ...string) *party {
	return &party{
		model: m, name: name, mailboxes: mailboxes, phone: fmt.Sprint("+62812345678", n),
		ctx: m.From(fmt.Sprint("203.0.113.", n)), passwords: []string{m.freshPassword()},
	}
}

func (m *model) freshPassword() string {
	m.serial++
	return fmt.Sprint("Kettle-Comet-", m.serial)
}

func newest[T any](all []T) T { return all[len(all)-1] }

// recent favours the newest.
func recent[T any](m *model, all []T) T {
	if m.chance(60) {
		return newest(all)
	}
	return oneOf(m, all...)
}

// hold keeps a link, a code or a pending step, which can then be tried at any time.
func (p *party) hold(name string, use func() error) {
	p.held = append(p.held, func() error {
		p.resume()
		return p.do(name, use)
	})
}

// mostly and seldom say how often a party goes on at once with what a step has brought, and
// does not leave it for later.
func mostly(step func(*party) error) func(*party) error { return followed(85, step) }
func seldom(step func(*party) error) func(*party) error { return followed(35, step) }

func followed(percent int, step func(*party) error) func(*party) error {
	return func(p *party) error {
		before := len(p.held)
		err := step(p)
		for p.deliver(); len(p.held) > before && p.chance(percent); {
			before = len(p.held)
			_ = newest(p.held)()
		}
		return err
	}
}

func (p *party) receive(message sender.Message) {
	p.inbox = append(p.inbox, message)
	switch message.Kind {
	case "verify_email":
		id, sent := p.at(message.To).ID, p.Clock.Now()
		p.hold(opensVerification, func() error { return p.openVerification(message, id, sent) })
		p.newestVerification = newest(p.held)
	case "reset_password", "account_exists":
		p.hold(opensReset, func() error { return p.resetPassword(tokenOf(message)) })
	case "magic_link":
		p.hold(opensMagicLink, func() error {
			return p.enter(p.Passwordless().LoginWithLink(p.ctx, auth.LinkLogin{Token: tokenOf(message)}))
		})
	}
}

// newestOf returns the newest message of these kinds to one address, or the zero Message.
func (p *party) newestOf(to string, kinds ...string) sender.Message {
	for _, message := range slices.Backward(p.inbox) {
		if message.To == to && slices.Contains(kinds, message.Kind) {
			return message
		}
	}
	return sender.Message{}
}

// await calls use with the code or the email-change link that a request has sent, if it came to them.
func (p *party) await(request error, use func(sender.Message) error) error {
	before := len(p.inbox)
	p.deliver()
	for _, message := range p.inbox[before:] {
		if message.Kind == "code" || message.Kind == "email_change" {
			return use(message)
		}
	}
	if request == nil {
		return errors.New("nothing reaches them")
	}
	return request
}

// holdSent is await for what may be used later.
func (p *party) holdSent(request error, name string, use func(sender.Message) error) error {
	return p.await(request, func(message sender.Message) error {
		p.hold(name, func() error { return use(message) })
		return nil
	})
}

// enter takes in the outcome of a sign-in or a refresh.
func (p *party) enter(tokens *auth.Tokens, err error) error {
	if step, ok := errors.AsType[*auth.MFARequired](err); ok {
		p.hold(answersStep, func() error { return p.answer(step, oneOf(p.model, append(step.Methods, "totp")...)) })
	} else if errors.Is(err, autherr.ErrPasswordChangeRequired) {
		p.hold(obeysChange, func() error { return p.resetPassword(autherr.From(err).Details["reset_token"]) })
	} else if err == nil && tokens != nil {
		p.tokens = append(p.tokens, tokens)
		p.session, p.claims = tokens, p.checkIssued(tokens)
		p.look()
	}
	return err
}

func (p *party) claimsOf(t *auth.Tokens) (*token.Claims, error) {
	return p.Verify(p.ctx, token.Request{Token: t.AccessToken, Type: token.Setup})
}

func (p *party) refresh(t *auth.Tokens) error {
	return p.enter(p.Refresh(p.ctx, auth.Refresh{RefreshToken: t.RefreshToken}))
}

// resume picks up their newest live session, and refreshes it when a client would. The owner
// looks after no account but the one at their address.
func (p *party) resume() {
	p.session, p.claims = nil, nil
	for _, t := range slices.Backward(p.tokens) {
		if u := p.live[t.SessionID]; u != nil && (p != p.owner || u.Email == p.address) {
			if c, err := p.claimsOf(t); err == nil && (c.Type == token.Access || !u.MFAEnabled) {
				p.session, p.claims = t, c
			} else {
				_ = p.do("resumes a session", func() error { return p.refresh(t) })
			}
			return
		}
	}
}

func (p *party) me() auth.Account { return p.Account(p.claims) }

// target is the address that they type: the owner's, or at times their own.
func (p *party) target() string {
	if p != p.owner && p.chance(25) {
		p.note(p.mailboxes[0])
		return p.mailboxes[0]
	}
	return p.address
}

func (p *party) appCode(secret string) string {
	p.Clock.Advance(30 * time.Second) // a code works once
	return Must(mfa.TOTP{}.Code(secret, p.Clock.Now()))
}
