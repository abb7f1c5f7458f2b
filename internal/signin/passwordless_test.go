package signin_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/phone"
	"github.com/lintel-auth/auth/sender"
)

const number = "+628123456789"

func autoSignUp(c *auth.Config) {
	c.Passwordless.SignUpByEmail, c.Passwordless.SignUpByPhone = true, true
}

// sentCode has a code sent to Email or a number, and returns it ready to submit.
func sentCode(r *Rig, to string, purpose auth.CodePurpose) auth.CodeAnswer {
	c := auth.CodeAnswer{Email: to}
	if to[0] == '+' {
		c = auth.CodeAnswer{Phone: to}
	}
	Must(r.Passwordless().SendCode(r.Ctx, auth.CodeRequest{Email: c.Email, Phone: c.Phone, Purpose: purpose}))
	c.Code = r.Last(to, "code").Code
	return c
}

func codeLogin(r *Rig, to string) (*auth.Tokens, error) {
	return r.Passwordless().LoginWithCode(r.Ctx, sentCode(r, to, auth.PurposeLogin))
}

func phoneProof(r *Rig, to string) string {
	return Must(r.Passwordless().VerifyCode(r.Ctx, sentCode(r, to, auth.PurposeVerify))).PhoneToken
}

func TestParallelUsesOfALinkOrCodeGiveOneSuccess(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b, Messaging, autoSignUp, func(c *auth.Config) { c.Limits.CodeLockout.Count = auth.Off })
		r.SignUp(Email)
		// In turn: a take-over, a plain sign-in, and a sign-up.
		for _, email := range []string{Email, Email, OtherEmail} {
			link := MagicLink(r, email)
			Outcomes(t, Race(50, func(int) error { return Err(OpenMagic(r, link)) }), map[string]int{"": 1, "INVALID_LINK": 49})
		}
		for _, to := range []string{Email, number, number} {
			code := sentCode(r, to, auth.PurposeLogin)
			Outcomes(t, Race(50, func(int) error { return Err(r.Passwordless().LoginWithCode(r.Ctx, code)) }), map[string]int{"": 1, "INVALID_CODE": 49})
		}
		Equal(t, len(r.Events("user.created")), 3)
	})
}

func TestAFailedSignInDoesNotSpendItsLinkOrCode(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b, Messaging)
		r.Verified(Email)
		link, code := MagicLink(r, Email), sentCode(r, Email, auth.PurposeLogin)
		r.Faults.Break("Users.Update")
		for range 6 {
			Is(t, Err(OpenMagic(r, link)), autherr.ErrUnavailable)
			Is(t, Err(r.Passwordless().LoginWithCode(r.Ctx, code)), autherr.ErrUnavailable)
		}
		r.Faults.Mend()
		Equal(t, fmt.Sprint(r.Claims(Must(OpenMagic(r, link))).Methods), "[email]")
		Must(r.Passwordless().LoginWithCode(r.Ctx, code))
		Is(t, r.Try(Email, Password), nil)
	})
}

func TestACodeSentAgainReplacesTheLastAndKeepsTheFailures(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b, Messaging, Limited, autoSignUp, func(c *auth.Config) { c.Codes.Digits = 10 })
		try := func(c auth.CodeAnswer) error { return Err(r.Passwordless().LoginWithCode(r.Ctx, c)) }
		first := sentCode(r, number, auth.PurposeLogin)
		r.Clock.Advance(20 * time.Second)
		err := Err(r.Passwordless().SendCode(r.Ctx, auth.CodeRequest{Phone: number}))
		Is(t, err, autherr.ErrRateLimited)
		Equal(t, autherr.From(err).RetryAfter, 40*time.Second)
		r.Clock.Advance(40 * time.Second)
		second := sentCode(r, number, auth.PurposeLogin)
		Is(t, try(first), autherr.ErrInvalidCode)
		Is(t, Err(r.Passwordless().VerifyCode(r.Ctx, second)), autherr.ErrInvalidCode)
		second.Code = " " + second.Code[:3] + "-" + second.Code[3:] + "\n"
		Is(t, try(second), nil)

		for i := range 5 {
			r.Clock.Advance(time.Minute)
			sentCode(r, number, auth.PurposeLogin)
			Is(t, try(auth.CodeAnswer{Phone: number, Code: fmt.Sprint(i)}), autherr.ErrInvalidCode)
		}
		r.Clock.Advance(time.Minute)
		Is(t, try(sentCode(r, number, auth.PurposeLogin)), autherr.ErrAccountLocked)
		r.Clock.Advance(time.Hour)
		late := sentCode(r, number, auth.PurposeLogin)
		r.Clock.Advance(5 * time.Minute)
		Is(t, try(late), autherr.ErrInvalidCode)
	})
}

func TestOneNumberInThreeSpellingsIsOneUser(t *testing.T) {
	r := New(t, Memory(), Messaging, autoSignUp, func(c *auth.Config) { c.Phone.Parse = Must(phone.Parser("ID")) })
	spellings := []string{"+62 812-3456-789", "0812 3456 789", "0062 812 3456 789"}
	for i, typed := range spellings {
		Must(r.Passwordless().SendCode(r.Ctx, auth.CodeRequest{Phone: typed, Channel: sender.ChannelSMS}))
		m := r.Last(number, "code")
		u := Must(r.Passwordless().LoginWithCode(r.Ctx, auth.CodeAnswer{Phone: spellings[(i+1)%3], Code: m.Code})).User
		Equal(t, fmt.Sprint(m.Channel, u.Phone, u.PhoneVerified, u.HasPassword), fmt.Sprint(sender.ChannelSMS, number, true, false))
	}
	Equal(t, len(r.Events("user.created")), 1)
}

func TestStrangersCannotRunUpTheBill(t *testing.T) {
	r := New(t, Memory(), Messaging, Limited, func(c *auth.Config) {
		c.Phone.AllowedPrefixes = []string{"+62", "+65"}
		c.Limits.SendCooldown = auth.Off
		c.Limits.SendsPerIP.Count, c.Limits.SendsPerRecipient.Count, c.Limits.TextsPerCountry.Count = 4, 3, 12
	})
	send := func(ip, to string) error {
		return Err(r.Passwordless().SendCode(r.From(ip), auth.CodeRequest{Phone: to, Purpose: auth.PurposeVerify}))
	}
	Is(t, send("203.0.113.1", "+447700900123"), autherr.ErrInvalidField)
	Outcomes(t, Race(20, func(i int) error { return send(fmt.Sprint("203.0.113.", i), number) }), map[string]int{"": 3, "RATE_LIMITED": 17})
	Outcomes(t, Race(20, func(i int) error { return send("198.51.100.1", fmt.Sprint(number, i)) }), map[string]int{"": 4, "RATE_LIMITED": 16})
	Outcomes(t, Race(20, func(i int) error { return send(fmt.Sprint("192.0.2.", i), fmt.Sprint("+6287700000", i)) }), map[string]int{"": 5, "RATE_LIMITED": 15})
	Is(t, send("192.0.2.99", "+6581234567"), nil)
	r.Close()
	Equal(t, len(r.Inbox.Messages()), 13)
}

func TestPasswordlessIsOffUnlessAskedFor(t *testing.T) {
	on := New(t, Memory(), Messaging, autoSignUp)
	on.Verified(Email)
	link, code, newcomer := MagicLink(on, Email), sentCode(on, Email, auth.PurposeLogin), sentCode(on, number, auth.PurposeLogin)
	off := on.Node(func(c *auth.Config) { c.Passwordless = auth.PasswordlessConfig{} })
	Is(t, Err(OpenMagic(off, link)), autherr.ErrNotEnabled)
	Is(t, Err(off.Passwordless().LoginWithCode(off.Ctx, code)), autherr.ErrNotEnabled)
	Is(t, Err(off.Passwordless().SendCode(off.Ctx, auth.CodeRequest{Phone: number})), autherr.ErrNotEnabled)
	closed := on.Node(func(c *auth.Config) { c.DisableRegistration = true })
	Is(t, Err(closed.Passwordless().LoginWithCode(on.Ctx, newcomer)), autherr.ErrInvalidCode)
}

func TestTheOwnerOfAnAddressTakesItsAccountFromAStranger(t *testing.T) {
	for name, prove := range map[string]func(*Rig) *auth.Tokens{
		"magic link": func(r *Rig) *auth.Tokens { return Must(OpenMagic(r, MagicLink(r, Email))) },
		"code":       func(r *Rig) *auth.Tokens { return Must(codeLogin(r, Email)) },
		"reset": func(r *Rig) *auth.Tokens {
			Must(0, Reset(r, ResetLink(r, Email), NewPassword))
			return Must(r.Login(r.Ctx, auth.Login{Email: Email, Password: NewPassword}))
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := New(t, Memory(), Messaging)
			stranger := Must(r.Register(r.Ctx, auth.Registration{Email: Email, Password: Password, PhoneToken: phoneProof(r, number)})).Tokens
			app := r.Enrol(stranger)
			pending := FirstStep(r)
			Must(r.As(stranger).ChangeEmail(r.Ctx, OtherEmail))

			u := prove(r).User
			Equal(t, fmt.Sprint(u.ID, u.EmailVerified, u.MFAEnabled, u.Phone), fmt.Sprint(stranger.User.ID, true, false, ""))
			Ended(t, r, stranger)
			Is(t, r.Try(Email, Password), autherr.ErrInvalidCredentials)
			Is(t, Err(AnswerStep(r, pending, app.Next())), autherr.ErrInvalidToken)
			Is(t, r.Recovery().VerifyEmail(r.Ctx, r.Link(OtherEmail, "email_change")), autherr.ErrInvalidLink)
		})
	}
}

func TestANumberThatWasOnlyTypedGivesNoWayIn(t *testing.T) {
	r := New(t, Memory(), Messaging, autoSignUp)
	typed := Must(r.Register(r.Ctx, auth.Registration{Email: Email, Phone: number, Password: Password})).Tokens
	Is(t, r.Recovery().VerifyEmail(r.Ctx, r.Link(Email, "verify_email")), nil)
	Equal(t, Must(codeLogin(r, number)).User.ID != typed.User.ID, true)
	Equal(t, r.SignIn(Email).User.Phone, "")

	// With nothing verified, the number's owner takes over, and the address goes too.
	const second = "+628129999999"
	squatter := Must(r.Register(r.Ctx, auth.Registration{Email: OtherEmail, Phone: second, Password: Password})).Tokens
	owner := Must(codeLogin(r, second)).User
	Equal(t, fmt.Sprint(owner.ID, owner.Email, owner.HasPassword), fmt.Sprint(squatter.User.ID, "", false))
	Ended(t, r, squatter)
}

func TestAPhoneTokenProvesOneNumberOnce(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b, Messaging, func(c *auth.Config) { c.Phone.RequireProof = true })
		signUp := func(name, typed, proof string) (*auth.Registered, error) {
			return r.Register(r.Ctx, auth.Registration{Username: name, Password: Password, Phone: typed, PhoneToken: proof})
		}
		proof := phoneProof(r, number)
		Is(t, Err(signUp("a", number, "")), autherr.ErrInvalidField)
		Is(t, Err(signUp("a", "+628120000000", proof)), autherr.ErrInvalidField)
		Outcomes(t, Race(10, func(i int) error { return Err(signUp(fmt.Sprint("u", i), number, proof)) }), map[string]int{"": 1, "VALIDATION_FAILED": 9})
		Equal(t, slices.Equal(r.Claims(Must(codeLogin(r, number))).Methods, []string{"sms"}), true)

		me := r.As(r.SignUp(Email))
		Is(t, Err(me.ChangePhone(r.Ctx, phoneProof(r, number))), autherr.ErrIdentifierTaken)
		Equal(t, Must(me.ChangePhone(r.Ctx, phoneProof(r, "+6581234567"))).PhoneVerified, true)
		Equal(t, len(r.Mail(Email, "phone_changed")), 1)

		late := phoneProof(r, "+6581230000")
		r.Clock.Advance(30 * time.Minute)
		Is(t, Err(signUp("late", "", late)), autherr.ErrInvalidField)
	})
}

func TestAnEmailAddressCanBeVerifiedByCode(t *testing.T) {
	r := New(t, Memory(), Messaging, RequireVerified)
	r.SignUp(Email)
	Equal(t, *Must(r.Passwordless().VerifyCode(r.Ctx, sentCode(r, Email, auth.PurposeVerify))), auth.CodeResult{EmailVerified: true})
	r.SignIn(Email)
}
