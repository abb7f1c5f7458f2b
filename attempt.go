package auth

import (
	"context"
	"errors"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/kit"
	"github.com/lintel-auth/auth/internal/limit"
)

// attempt is one guess at a secret: a password or a code.
type attempt struct {
	ipKey   string // may be empty
	lockKey string
	rule    limit.Rule

	// These describe the failure in the log. user is nil for an unknown account.
	user          *kit.User
	event, method string
	// find, if set, fills in the user. It waits for the limit by IP, so that a client
	// which is being refused cannot time the look-up.
	find func(*attempt) error
	// then, if set, follows a right guess. Its errors are not the guesser's failures.
	then func() error
}

// attempt counts a guess before check looks at it, so that parallel guesses gain
// nothing, and takes it back unless check finds it wrong. check learns how many
// failures came before.
func (a *Auth) attempt(ctx context.Context, g attempt, check func(failures int) error) error {
	if a.kit.InTx(ctx) {
		return errInTx
	}
	byIP, err := a.kit.Limiter.Begin(ctx, g.ipKey, a.cfg.rules.loginIP)
	if err != nil {
		return err
	}
	defer byIP.Refund(ctx)
	if g.find != nil {
		if err := g.find(&g); err != nil {
			return err
		}
	}
	refuse := func(refusal error) error {
		byIP.Fail()
		return a.recordFailure(ctx, g.event, g.user, g.method, refusal)
	}
	try, err := a.kit.Limiter.Begin(ctx, g.lockKey, g.rule)
	if errors.Is(err, autherr.ErrAccountLocked) {
		byIP.Fail()
		return a.recordRepeated(ctx, g.lockKey, g.event, g.user, g.method, err)
	} else if err != nil {
		return err
	}
	defer try.Refund(ctx)
	// A right answer costs as much as a wrong one, and only those use this up.
	right, err := a.kit.Limiter.Begin(ctx, a.checksKey(g.event, g.lockKey), a.cfg.rules.signIns)
	if err != nil {
		return err
	}
	defer right.Refund(ctx)

	switch err = check(max(try.N-1, 0)); {
	case err == nil || errors.Is(err, autherr.ErrMFARequired):
		try.Reset(ctx)
		if byIP.Refund(ctx); g.then != nil {
			err = g.then()
		}
		if !errors.Is(err, autherr.ErrUnavailable) {
			right.Fail()
		}
	case errors.Is(err, errCaptchaWrong.Cause):
		return refuse(err)
	case errors.Is(err, autherr.ErrInvalidCredentials) || errors.Is(err, autherr.ErrInvalidCode):
		try.Fail()
		if err = refuse(err); try.Last {
			a.recordLock(ctx, g)
		}
		if g.ipKey != "" {
			a.noteSpray(ctx, g)
		}
	}
	return err
}

// recordFailure records a refused attempt, even if the client has hung up, and
// returns the refusal.
func (a *Auth) recordFailure(ctx context.Context, eventType string, u *kit.User, method string, refusal error) error {
	details := map[string]string{"method": method, "reason": autherr.From(refusal).Code}
	if err := a.kit.Record(context.WithoutCancel(ctx), kit.Event{Type: eventType, User: u, Failed: true, Details: details}); err != nil {
		return err
	}
	return refusal
}

// recordRepeated is recordFailure for a refusal that can be had again and again for nothing.
// Only the first few under one key are kept.
func (a *Auth) recordRepeated(ctx context.Context, key, eventType string, u *kit.User, method string, refusal error) error {
	if err := a.kit.Limiter.Allow(ctx, a.counterKey("refused", key), a.cfg.rules.loginIP); errors.Is(err, autherr.ErrRateLimited) {
		return refusal
	}
	return a.recordFailure(ctx, eventType, u, method, refusal)
}

// refuseProof records the refusal of what cannot be guessed, such as a link or a
// signature. The limit only keeps junk out of the log.
func (a *Auth) refuseProof(ctx context.Context, u *kit.User, method string, refusal error) error {
	if autherr.From(refusal).Status >= 500 || a.kit.Limiter.Allow(ctx, a.ipKey(ctx, "proof"), a.cfg.rules.loginIP) != nil {
		return refusal
	}
	return a.recordFailure(ctx, "login.failed", u, method, refusal)
}

func (a *Auth) recordLock(ctx context.Context, g attempt) {
	e := kit.Event{Type: "user.locked", User: g.user, Details: map[string]string{"method": g.method}}
	if err := a.kit.Record(context.WithoutCancel(ctx), e); err != nil {
		a.kit.Log.ErrorContext(ctx, "lintel: a lockout was not recorded", "error", err)
	}
}
