package account_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/sender"
)

func TestResetEndsSessionsLiftsTheLockAndWorksOnce(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b, Messaging)
		session := r.Verified(Email)
		for range 10 {
			Is(t, r.Try(Email, "wrong"), autherr.ErrInvalidCredentials)
		}
		Is(t, r.Try(Email, Password), autherr.ErrAccountLocked)
		link := ResetLink(r, Email)
		Is(t, Reset(r, link, "weak"), autherr.ErrWeakPassword)
		Is(t, Reset(r, link, Password), autherr.ErrWeakPassword)
		r.Faults.Break("Events")
		Is(t, Reset(r, link, NewPassword), autherr.ErrUnavailable)
		r.Faults.Mend()

		Outcomes(t, Race(50, func(int) error { return Reset(r, link, NewPassword) }), map[string]int{"": 1, "INVALID_LINK": 49})
		Ended(t, r, session)
		Is(t, r.Try(Email, Password), autherr.ErrInvalidCredentials)
		Is(t, r.Try(Email, NewPassword), nil)
		Equal(t, len(r.Mail(Email, "password_changed")), 1)
	})
}

func TestALinkDiesWhenWhatItWasSentForChanges(t *testing.T) {
	for name, kill := range map[string]func(*Rig, auth.Account){
		"time passes":          func(r *Rig, _ auth.Account) { r.Clock.Advance(time.Hour) },
		"the password changes": func(r *Rig, me auth.Account) { Must(0, ChangePassword(r, me, Password, "Third-Kettle-3")) },
		"the address changes": func(r *Rig, me auth.Account) {
			Must(me.ChangeEmail(r.Ctx, OtherEmail))
			Must(0, r.Recovery().VerifyEmail(r.Ctx, r.Link(OtherEmail, "email_change")))
		},
		"newer ones are sent": func(r *Rig, _ auth.Account) { ResetLink(r, Email); MagicLink(r, Email) },
		"the account is made anew": func(r *Rig, me auth.Account) {
			Must(0, r.Users().Delete(r.Ctx, Must(me.Get(r.Ctx)).ID))
			r.SignUp(Email)
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := New(t, Memory(), Messaging)
			me := r.As(r.Verified(Email))
			forReset, forLogin := ResetLink(r, Email), MagicLink(r, Email)
			kill(r, me)
			Is(t, Reset(r, forReset, NewPassword), autherr.ErrInvalidLink)
			Is(t, Err(OpenMagic(r, forLogin)), autherr.ErrInvalidLink)
		})
	}
}

func TestALinkIsGoodForOnePurposeAndOneRealm(t *testing.T) {
	r := New(t, Memory(), Messaging)
	r.SignUp(Email)
	verify, forReset := r.Link(Email, "verify_email"), ResetLink(r, Email)
	for _, wrong := range []string{verify, MagicLink(r, Email), "", "lt1_", "lt1_AAAA", forReset[:len(forReset)-3], strings.Repeat("lt1_", 9000)} {
		Is(t, Reset(r, wrong, NewPassword), autherr.ErrInvalidLink)
	}
	Is(t, Err(OpenMagic(r, verify)), autherr.ErrInvalidLink)
	Is(t, r.Recovery().VerifyEmail(r.Ctx, forReset), autherr.ErrInvalidLink)
	Is(t, r.Recovery().VerifyEmail(r.In("other"), verify), autherr.ErrInvalidLink)
	Is(t, r.Recovery().VerifyEmail(r.Ctx, verify[:40]+"\r\n "+verify[40:]), nil)
	Is(t, r.Recovery().VerifyEmail(r.Ctx, verify), autherr.ErrInvalidLink)
	Is(t, r.Try(Email, Password), nil)
}

func TestRequestsLookTheSameWithAndWithoutAnAccount(t *testing.T) {
	r := New(t, Memory(), Messaging, Limited)
	r.SignUp(Email)
	for kind, request := range map[string]func(context.Context, string) (*auth.Sent, error){
		"reset_password": r.Recovery().RequestReset,
		"verify_email":   r.Recovery().ResendVerification,
		"magic_link":     r.Passwordless().SendLink,
		"code": func(ctx context.Context, email string) (*auth.Sent, error) {
			return r.Passwordless().SendCode(ctx, auth.CodeRequest{Email: email})
		},
	} {
		trace := func(email string) string {
			var calls []string
			r.Faults.Before(func(call string) error {
				if call != "Feed.Read" {
					calls = append(calls, call)
				}
				return nil
			})
			defer r.Faults.Mend()
			sent := Must(request(r.Ctx, email))
			return fmt.Sprint(*sent, Err(request(r.Ctx, email)), calls)
		}
		before := len(r.Mail(Email, kind))
		Equal(t, trace(Email), trace(OtherEmail))
		Equal(t, len(r.Mail(Email, kind)), before+1)
		Equal(t, len(r.Mail(OtherEmail, kind)), 0)
	}
}

func TestRequiredVerificationHoldsSignInBack(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b, Messaging, RequireVerified)
		Outcomes(t, Race(10, func(int) error {
			Equal(t, r.SignUp(Email) == nil, true)
			return nil
		}), map[string]int{"": 10})
		Equal(t, len(r.Events("user.created")), 1)
		Is(t, Err(r.Register(r.Ctx, auth.Registration{Username: "ola", Password: Password})), autherr.ErrInvalidField)
		Is(t, r.Try(Email, "wrong"), autherr.ErrInvalidCredentials)
		Is(t, r.Try(Email, Password), autherr.ErrEmailNotVerified)

		Must(r.Recovery().ResendVerification(r.Ctx, Email))
		link := r.Link(Email, "verify_email")
		Outcomes(t, Race(50, func(int) error { return r.Recovery().VerifyEmail(r.Ctx, link) }), map[string]int{"": 1, "INVALID_LINK": 49})
		Equal(t, r.Claims(r.SignIn(Email)).EmailVerified, true)

		Equal(t, *Must(r.Register(r.Ctx, auth.Registration{Email: Email, Password: NewPassword})), auth.Registered{})
		Equal(t, len(r.Mail(Email, "account_exists")), 1)
		Is(t, r.Try(Email, Password), nil)
	})
}

func TestTwoSignUpsWithOneAddressNeverVerifyTheStrangersPassword(t *testing.T) {
	for _, viaReset := range []bool{false, true} {
		r := New(t, Memory(), Messaging, RequireVerified)
		r.SignUp(Email)
		Must(r.Register(r.Ctx, auth.Registration{Email: Email, Password: NewPassword}))
		if viaReset {
			Is(t, Reset(r, r.Link(Email, "account_exists"), NewPassword), nil)
			Is(t, r.Try(Email, NewPassword), nil)
		} else {
			Is(t, r.Recovery().VerifyEmail(r.Ctx, r.Link(Email, "verify_email")), nil)
		}
		Is(t, r.Try(Email, Password), autherr.ErrInvalidCredentials)
	}
}

func TestVerifiedGuardLimitsAccessUntilVerification(t *testing.T) {
	r := New(t, Memory(), Messaging)
	r.Mux.Handle("/publish", r.Guard.Verified(Whoami))
	tokens := r.SignUp(Email)
	r.HTTP().Bearer(tokens).Do("GET /publish", nil).Want(403, "EMAIL_NOT_VERIFIED")
	Is(t, r.Recovery().VerifyEmail(r.Ctx, r.Link(Email, "verify_email")), nil)
	r.HTTP().Bearer(tokens).Do("GET /whoami", nil).Want(200)
	r.HTTP().Bearer(tokens).Do("GET /publish", nil).Want(401, "TOKEN_STALE")
	r.HTTP().Bearer(Must(r.Renew(tokens))).Do("GET /publish", nil).Want(200)
}

func TestEmailChangeIsConfirmedByTheNewAddress(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b, Messaging)
		tokens := r.Verified(Email)
		me := r.As(tokens)
		r.Verified("taken@example.test")
		Must(me.ChangeEmail(r.Ctx, "taken@example.test"))
		Is(t, r.Recovery().VerifyEmail(r.Ctx, r.Link("taken@example.test", "email_change")), autherr.ErrIdentifierTaken)
		Is(t, Err(me.ChangeEmail(r.Ctx, "a@example.test\r\nBcc: b@example.test")), autherr.ErrInvalidField)

		Must(me.ChangeEmail(r.Ctx, "OLA@example.test"))
		Equal(t, strings.Contains(r.Last(Email, "email_change_requested").Text, OtherEmail), true)
		Is(t, r.Try(OtherEmail, Password), autherr.ErrInvalidCredentials)
		Is(t, r.Recovery().VerifyEmail(r.Ctx, r.Link(OtherEmail, "email_change")), nil)
		Equal(t, len(r.Mail(Email, "email_changed")), 1)
		Is(t, r.Check(tokens), autherr.ErrTokenStale)
		Equal(t, r.Claims(Must(r.Renew(tokens))).Email, OtherEmail)
		Is(t, r.Try(Email, Password), autherr.ErrInvalidCredentials)
		Is(t, r.Try(OtherEmail, Password), nil)
	})
}

func TestForcedPasswordChangeComesAfterTheSecondFactor(t *testing.T) {
	r := New(t, Memory(), Messaging)
	tokens := r.SignUp(Email)
	app := r.Enrol(tokens)
	Is(t, r.Users().ForcePasswordChange(r.Ctx, tokens.User.ID), nil)
	Ended(t, r, tokens)
	err := Err(AnswerStep(r, FirstStep(r), app.Next()))
	Is(t, err, autherr.ErrPasswordChangeRequired)
	link := autherr.From(err).Details["reset_token"]
	Is(t, Reset(r, link, Password), autherr.ErrWeakPassword)
	Is(t, Reset(r, link, NewPassword), nil)

	// No mailbox was proved, so the address stays unverified and the factor stays.
	step := Step(r.Login(r.Ctx, auth.Login{Email: Email, Password: NewPassword}))
	Equal(t, Must(AnswerStep(r, step, app.Next())).User.EmailVerified, false)
}

type failingSender struct{}

func (failingSender) SendEmail(_ context.Context, m sender.Email) error {
	return errors.New("no mailbox " + m.To)
}

func TestMessagesFollowTheLocaleAndFailQuietly(t *testing.T) {
	r := New(t, Memory(), Messaging, func(c *auth.Config) {
		c.Messages.Link = func(l auth.MessageLink) string {
			return "https://" + l.Realm + ".example.test/" + l.Kind + "#" + l.Token
		}
	})
	subjects := map[string]bool{}
	for i, c := range [][2]string{{"", "fr"}, {"id-ID", "es"}, {"", "es-MX,en;q=0.5"}} {
		email, ctx := fmt.Sprint(i, Email), auth.WithClient(r.Ctx, auth.Client{Realm: "north", Language: c[1]})
		Must(r.Register(ctx, auth.Registration{Email: email, Password: Password, Locale: c[0]}))
		m := r.Last(email, "verify_email")
		subjects[m.Subject] = strings.HasPrefix(m.Link, "https://north.example.test/verify-email#lt1_")
		Equal(t, subjects[m.Subject], true)
	}
	Equal(t, len(subjects), 3)

	broken := r.Node(func(c *auth.Config) { c.Messages.Email = failingSender{} })
	broken.SignUp(Email)
	broken.Close()
	Equal(t, broken.Stats().MessagesFailed, 1)
	Equal(t, strings.Contains(broken.Logs(), "no mailbox") && !strings.Contains(broken.Logs(), Email), true)

	Is(t, Err(New(t, Memory()).Recovery().RequestReset(r.Ctx, Email)), autherr.ErrNotEnabled)
}
