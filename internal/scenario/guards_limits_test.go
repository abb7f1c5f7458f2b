package scenario_test

import (
	"context"
	"sync/atomic"
	"testing"
	"time"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/privacy"
	"github.com/lintel-auth/auth/sender"
)

func TestJunkLinksDoNotFillTheLog(t *testing.T) {
	r := New(t, Memory(), Messaging, Limited)
	for range 8 {
		Is(t, Err(r.Passwordless().LoginWithLink(r.From("203.0.113.9"), auth.LinkLogin{Token: "junk"})), autherr.ErrInvalidLink)
	}
	Equal(t, len(r.Events("login.failed")), 5)
}

func TestALinkThatCannotBeCountedIsNotSent(t *testing.T) {
	r := New(t, Memory(), Messaging, Limited)
	r.Verified(Email)
	for failing := range 3 { // the cooldown, the recipient's budget and its reserve
		takes := 0
		r.Faults.Before(func(call string) error {
			if call == "Counters.Take" {
				if takes++; takes == failing+1 {
					return ErrDown
				}
			}
			return nil
		})
		Is(t, Err(r.Recovery().RequestReset(r.Ctx, Email)), autherr.ErrUnavailable)
	}
}

func TestCallersWithNoIPShareNoBudget(t *testing.T) {
	r := New(t, Memory(), Messaging, Limited, func(c *auth.Config) { c.Limits.SendsPerIP.Count = 1 })
	for i := range 2 {
		Is(t, Err(r.Recovery().RequestReset(r.Ctx, address(i))), nil)
	}
}

// stuckMail sends nothing until it is closed.
type stuckMail chan struct{}

func (s stuckMail) SendEmail(context.Context, sender.Email) error {
	<-s
	return nil
}

func TestALinkIsNotPromisedWhileTheQueueIsFull(t *testing.T) {
	stuck := make(stuckMail)
	defer close(stuck)
	r := New(t, Memory(), func(c *auth.Config) { c.Messages.Email, c.Messages.QueueSize = stuck, 1 })
	r.SignUp(Email)
	Is(t, Err(r.Recovery().RequestReset(r.Ctx, Email)), autherr.ErrUnavailable)
}

func TestEveryRightPasswordThatAnOutageLeftCountedIsTakenBack(t *testing.T) {
	r := New(t, Memory(), func(c *auth.Config) { c.Limits.Lockout.Count = 3 })
	r.SignUp(Email)
	var overlap atomic.Bool
	r.Faults.Before(func(call string) error {
		if call != "Counters.Clear" {
			return nil
		}
		if !overlap.Swap(true) {
			r.SignIn(Email)
		}
		return ErrDown
	})
	r.SignIn(Email)
	r.Faults.Mend()
	for range 2 {
		Is(t, r.Try(Email, "wrong"), autherr.ErrInvalidCredentials)
	}
	Is(t, r.Try(Email, Password), nil)
}

type gullibleCaptcha struct{}

func (gullibleCaptcha) VerifyCaptcha(context.Context, string, auth.Client) (bool, error) {
	return true, nil
}

func TestAMissingCaptchaIsNotLeftToTheVerifier(t *testing.T) {
	r := New(t, Memory(), func(c *auth.Config) { c.Captcha, c.Limits.CaptchaAfter = gullibleCaptcha{}, 1 })
	Is(t, r.Try(Email, "wrong"), autherr.ErrInvalidCredentials)
	Is(t, r.Try(Email, "wrong"), autherr.ErrCaptchaRequired)
}

func TestGrantingConsentIsLimitedAndWithdrawingIsNot(t *testing.T) {
	r := New(t, Memory())
	gdpr := Must(privacy.New(r.Auth, privacy.Config{Purposes: map[string]privacy.Purpose{"news": {Version: "1"}}}))
	me := gdpr.As(r.Claims(r.SignUp(Email)))
	answer := func(granted bool) error { return Err(me.Answer(r.Ctx, auth.Consent{Type: "news", Granted: &granted})) }
	for range 100 {
		Is(t, answer(true), nil)
	}
	Is(t, answer(true), autherr.ErrRateLimited)
	Is(t, answer(false), nil)
}

func TestACodeThatSignsNoOneInHasNoReserve(t *testing.T) {
	r := New(t, Memory(), Messaging, Limited, func(c *auth.Config) { c.Limits.SendsPerRecipient.Count = 1 })
	request := auth.CodeRequest{Phone: number, Purpose: auth.PurposeVerify}
	Must(r.Passwordless().SendCode(r.Ctx, request))
	r.Clock.Advance(10 * time.Minute)
	Is(t, Err(r.Passwordless().SendCode(r.Ctx, request)), autherr.ErrRateLimited)
}

func TestANewAccountHasAReserveOfItsOwnOnceThatTellsNothing(t *testing.T) {
	for _, required := range []bool{false, true} {
		r := New(t, Memory(), Messaging, Limited, func(c *auth.Config) {
			c.Limits.SendsPerRecipient.Count, c.RequireVerifiedEmail = 1, required
		})
		ask := func() error {
			r.Clock.Advance(2 * time.Minute)
			return Err(r.Recovery().RequestReset(r.Ctx, Email))
		}
		Is(t, ask(), nil)
		r.SignUp(Email)
		if required {
			Is(t, ask(), autherr.ErrRateLimited)
			Is(t, r.Recovery().VerifyEmail(r.Ctx, r.Link(Email, "verify_email")), nil)
		}
		Is(t, ask(), nil)
	}
}
