package rig

import (
	"errors"
	"net/url"
	"time"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/internal/core"
	"github.com/lintel-auth/auth/mfa"
	"github.com/lintel-auth/auth/sender"
)

// Mail waits for the queue, and returns the messages of one kind to one recipient.
func (r *Rig) Mail(to, kind string) (found []sender.Message) {
	Must(0, core.Of(r.Auth).Outbox.Flush(r.Ctx))
	for _, m := range r.Inbox.Messages() {
		if m.To == to && m.Kind == kind {
			found = append(found, m)
		}
	}
	return found
}

// Last returns the newest of those, which must exist.
func (r *Rig) Last(to, kind string) sender.Message {
	found := r.Mail(to, kind)
	if len(found) == 0 {
		panic("no " + kind + " message to " + to)
	}
	return found[len(found)-1]
}

// Link returns the token in the newest link of this kind.
func (r *Rig) Link(to, kind string) string {
	return Must(url.Parse(r.Last(to, kind).Link)).Query().Get("token")
}

// Verified signs the address up and verifies it.
func (r *Rig) Verified(email string) *auth.Tokens {
	tokens := r.SignUp(email)
	Must(0, r.Recovery().VerifyEmail(r.Ctx, r.Link(email, "verify_email")))
	return Must(r.Renew(tokens))
}

// Authenticator is a user's TOTP app, with their backup codes.
type Authenticator struct {
	Secret      string
	BackupCodes []string
	clock       *Clock
}

// Enrol gives the holder of the tokens an authenticator.
func (r *Rig) Enrol(t *auth.Tokens) *Authenticator {
	factors := r.As(t).MFA()
	app := &Authenticator{Secret: Must(factors.EnrollTOTP(r.Ctx)).Secret, clock: r.Clock}
	app.BackupCodes = Must(factors.ConfirmTOTP(r.Ctx, app.Now())).Codes
	return app
}

// Now returns the code on the screen.
func (a *Authenticator) Now() string { return Must(mfa.TOTP{}.Code(a.Secret, a.clock.Now())) }

// Next moves the clock on to a code that has not been used.
func (a *Authenticator) Next() string {
	a.clock.Advance(30 * time.Second)
	return a.Now()
}

// Step returns the second step that a sign-in must have asked for.
func Step(_ *auth.Tokens, err error) *auth.MFARequired {
	step, ok := errors.AsType[*auth.MFARequired](err)
	if !ok {
		panic(errors.Join(errors.New("no second factor was asked for"), err))
	}
	return step
}
