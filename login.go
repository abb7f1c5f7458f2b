package auth

import (
	"context"
	"errors"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/callback"
	"github.com/lintel-auth/auth/internal/ident"
	"github.com/lintel-auth/auth/internal/kit"
	"github.com/lintel-auth/auth/password"
)

// Login is a sign-in by password, with one of Email, Username and Phone.
type Login struct {
	Email    string `json:"email"`
	Username string `json:"username"`
	Phone    string `json:"phone"`
	Password string `json:"password"`
	// CaptchaToken answers autherr.ErrCaptchaRequired.
	CaptchaToken string `json:"captcha_token"`

	Device
}

// Login signs a user in by password. An unknown account and a wrong password get
// the same answer, in the same time, and count alike towards the limits.
//
// If a second factor is needed, the error is a [*MFARequired].
func (a *Auth) Login(ctx context.Context, l Login) (*Tokens, error) {
	var v kit.Violations
	at := Identifier{l.Email, l.Username, l.Phone}.pick(&v)
	v.Require("password", l.Password)
	if err := v.Err(); err != nil {
		return nil, err
	}
	if err := a.cfg.hasher.Admit(ctx); err != nil {
		return nil, err
	}
	// What is not a well-formed identifier is just one more unknown account.
	if canonical, err := a.parser(at.kind)(at.value); err == nil {
		at.value = canonical
	} else if callback.Failed(err) {
		return nil, kit.Outage(err)
	} else {
		at.value = "?" + ident.Clean(at.value, maxName)
	}

	var u *kit.User
	g := attempt{ipKey: a.ipKey(ctx, "login"), rule: a.cfg.rules.lockout, event: "login.failed", method: kit.MethodPassword}
	g.find = func(g *attempt) (err error) {
		g.lockKey = a.unknownLockKey(realmOf(ctx), at)
		if u, err = a.findUser(ctx, at); u != nil {
			g.user, g.lockKey = u, a.lockKey(u.ID)
		}
		return err
	}
	var result password.Result
	var failuresBefore int
	var tokens *Tokens
	g.then = func() (err error) {
		if result.Rehash {
			a.upgradeHash(ctx, u, l.Password)
		}
		p := l.proof(u, kit.MethodPassword)
		p.Failures = failuresBefore
		tokens, err = a.gate(ctx, p)
		return err
	}
	err := a.attempt(ctx, g, func(failures int) (err error) {
		if err := a.checkCaptcha(ctx, failures, l.CaptchaToken); err != nil {
			return err
		}
		failuresBefore = failures
		result, err = a.matchPassword(ctx, u, l.Password)
		return err
	})
	return tokens, err
}

// matchPassword takes as long for no user as for a wrong password.
func (a *Auth) matchPassword(ctx context.Context, u *kit.User, plain string) (password.Result, error) {
	hash := ""
	if u != nil {
		hash = u.PasswordHash
	}
	result, err := a.verifyPassword(ctx, u, plain, hash)
	if err == nil && !result.Match {
		err = autherr.ErrInvalidCredentials
	}
	return result, err
}

// confirmPassword checks the password of a user who is already signed in.
func (a *Auth) confirmPassword(ctx context.Context, u *kit.User, plain string) error {
	g := attempt{lockKey: a.lockKey(u.ID), rule: a.cfg.rules.lockout, user: u, event: "reauth.failed", method: kit.MethodPassword}
	return a.attempt(ctx, g, func(int) error {
		_, err := a.matchPassword(ctx, u, plain)
		return err
	})
}

// A wrong CAPTCHA counts against the IP, but not against the account.
var errCaptchaWrong = autherr.ErrCaptchaRequired.WithMessage("The CAPTCHA was not solved. Try again.").WithCause(errors.New("wrong response"))

// checkCaptcha asks for a CAPTCHA once the account has had enough failures.
func (a *Auth) checkCaptcha(ctx context.Context, failures int, response string) error {
	if a.cfg.Captcha == nil || failures < a.cfg.Limits.CaptchaAfter {
		return nil
	}
	if response == "" {
		return autherr.ErrCaptchaRequired
	}
	ok, err := a.cfg.Captcha.VerifyCaptcha(ctx, response, clientOf(ctx))
	if err == nil && !ok {
		return errCaptchaWrong
	}
	return kit.Outage(err)
}
