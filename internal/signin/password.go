package signin

import (
	"context"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/account"
	"github.com/lintel-auth/auth/internal/attempt"
	"github.com/lintel-auth/auth/internal/callback"
	"github.com/lintel-auth/auth/internal/caller"
	"github.com/lintel-auth/auth/internal/ident"
	"github.com/lintel-auth/auth/internal/session"
	"github.com/lintel-auth/auth/internal/vault"
	"github.com/lintel-auth/auth/password"
)

// Login signs a user in by password.
func (si *SignIn) Login(ctx context.Context, id account.Identifier, plain, captcha string, d Device) (*session.Tokens, error) {
	var v vault.Violations
	at := id.Pick(&v)
	v.Require("password", plain)
	if err := v.Err(); err != nil {
		return nil, err
	}
	if err := si.Accounts.Hasher.Admit(ctx); err != nil {
		return nil, err
	}
	// What is not a well-formed identifier is just one more unknown account.
	if canonical, err := si.Accounts.Parser(at.Kind)(at.Value); err == nil {
		at.Value = canonical
	} else if callback.Failed(err) {
		return nil, vault.Outage(err)
	} else {
		at.Value = "?" + ident.Clean(at.Value, ident.MaxName)
	}

	var u *vault.User
	g := attempt.Guess{IPKey: si.DB.IPKey(ctx, "login"), Rule: si.Attempts.Password, Event: "login.failed", Method: vault.MethodPassword}
	g.Find = func(g *attempt.Guess) (err error) {
		g.LockKey = si.Attempts.UnknownLockKey(caller.Realm(ctx), at)
		if u, err = si.DB.Holder(ctx, at); u != nil {
			g.User, g.LockKey = u, si.Attempts.LockKey(u.ID)
		}
		return err
	}
	var result password.Result
	var failuresBefore int
	var tokens *session.Tokens
	g.Then = func() (err error) {
		if result.Rehash {
			si.Accounts.UpgradeHash(ctx, u, plain)
		}
		p := d.Proof(u, vault.MethodPassword)
		p.Failures = failuresBefore
		tokens, err = si.Gate(ctx, p)
		return err
	}
	err := si.Attempts.Try(ctx, g, func(failures int) (err error) {
		if err := si.checkCaptcha(ctx, failures, captcha); err != nil {
			return err
		}
		failuresBefore = failures
		result, err = si.Accounts.MatchPassword(ctx, u, plain)
		return err
	})
	return tokens, err
}

// checkCaptcha asks for a CAPTCHA once the account has had enough failures.
func (si *SignIn) checkCaptcha(ctx context.Context, failures int, response string) error {
	if si.Captcha == nil || failures < si.CaptchaAfter {
		return nil
	}
	if response == "" {
		return autherr.ErrCaptchaRequired
	}
	ok, err := si.Captcha(ctx, response)
	if err == nil && !ok {
		return attempt.ErrCaptchaWrong
	}
	return vault.Outage(err)
}
