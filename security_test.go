package auth_test

import (
	"context"
	"fmt"
	"regexp"
	"testing"
	"time"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/sender"
)

func TestReauthenticationGivesAnEarlierAccessTokenNothing(t *testing.T) {
	r := New(t, Memory(), Messaging)
	tokens := r.Verified(Email)
	r.Clock.Advance(11 * time.Minute)
	stolen := r.As(tokens)
	fresh := Must(r.As(tokens).Reauthenticate(r.Ctx, auth.Reauthentication{Password: Password}))
	Equal(t, fresh.RefreshToken == tokens.RefreshToken, false)
	Is(t, Err(stolen.ChangeEmail(r.Ctx, OtherEmail)), autherr.ErrReauthRequired)
	Must(r.As(fresh).ChangeEmail(r.Ctx, OtherEmail))
}

func TestASignInEndsTheSessionWhoseCookiesItOverwrites(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b)
		elsewhere, browser := r.SignUp(Email), r.Browser()
		login := func(password string) *Reply {
			return browser.Call("POST /login", JSON{"email": Email, "password": password, "transport": "cookie"})
		}
		first := login(Password).Want(200).Tokens()
		login("wrong").Want(401)
		browser.Call("POST /refresh", nil).Want(200)
		Is(t, r.Check(first), nil)

		second := login(Password).Want(200).Tokens()
		Is(t, r.Check(first), autherr.ErrInvalidToken)
		Is(t, r.Check(second), nil)
		Is(t, r.Check(elsewhere), nil)
	})
}

func TestAStolenSessionCannotShutTheOwnerOut(t *testing.T) {
	r := New(t, Memory())
	owner := Must(r.Register(r.Ctx, auth.Registration{Username: "mira", Email: Email, Password: Password})).Tokens
	stolen := r.SignIn(Email)
	r.Clock.Advance(11 * time.Minute)
	thief, revoke := r.HTTP().Bearer(stolen), "DELETE /sessions/"
	thief.Call(revoke+owner.SessionID, nil).Want(403, "REAUTH_REQUIRED")
	thief.Call("PUT /profile", JSON{"username": "thief"}).Want(403, "REAUTH_REQUIRED")
	thief.Call("PUT /profile", JSON{"username": ""}).Want(403, "REAUTH_REQUIRED")
	thief.Call("PUT /password/change", JSON{"new_password": NewPassword}).Want(422)
	thief.Call("PUT /password/change", JSON{"current_password": "wrong", "new_password": NewPassword}).Want(401)
	Is(t, r.Check(owner), nil)
	Must(r.Login(r.Ctx, auth.Login{Username: "mira", Password: Password}))

	// A form that sends the username back as it was, and leaving, need no proof.
	thief.Call("PUT /profile", JSON{"username": "Mira", "full_name": "Mira"}).Want(200)
	thief.Call(revoke+stolen.SessionID, nil).Want(204)
}

func TestDisablingAFactorEndsOtherSessions(t *testing.T) {
	r := New(t, Memory())
	mine := r.SignUp(Email)
	app := r.Enrol(mine)
	other := Must(AnswerStep(r, FirstStep(r), app.Next()))
	Is(t, r.As(mine).MFA().Disable(r.Ctx, "totp"), nil)
	Ended(t, r, other)
	Must(r.Renew(mine))
}

func TestRevokeAllEndsEverySessionOfOneRealm(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b)
		first, erased := r.SignUp(Email), r.SignUp(OtherEmail)
		Is(t, r.Users().Delete(r.Ctx, erased.User.ID), nil)
		for i := range 100 { // a batch
			Must(r.Users().Create(r.Ctx, auth.NewUser{Username: fmt.Sprint("u", i)}))
		}
		last := r.SignUp("last@example.test")
		abroad := Must(r.Register(r.In("north"), auth.Registration{Email: Email, Password: Password})).Tokens
		Is(t, r.Check(first), nil)

		r.Faults.Break("Users.Update")
		Is(t, r.Sessions().RevokeAll(r.Ctx), autherr.ErrUnavailable)
		r.Faults.Mend()
		Is(t, r.Sessions().RevokeAll(r.Ctx), nil)
		Ended(t, r, first, last)
		Is(t, r.Check(abroad), nil)
		Is(t, r.Check(r.SignIn(Email)), nil)
	})
}

func TestAFieldGivenTwiceIsRefused(t *testing.T) {
	c := New(t, Memory()).HTTP()
	for _, twin := range []string{"email", `\u0065mail`, "EMAIL", "paſsword"} {
		c.Call("POST /register", fmt.Sprintf(`{"email":%q,"password":%q,"%s":"x"}`, Email, Password, twin)).Want(400, "MALFORMED_REQUEST")
	}
	c.Call("POST /register", JSON{"email": Email, "password": Password, "metadata": JSON{"a": 1, "A": 2}}).Want(201)
}

func TestNoAccountIsBuiltInAndNoPasswordExpires(t *testing.T) {
	r := New(t, Memory())
	Equal(t, len(Must(r.Users().List(r.Ctx, auth.Page{})).Users), 0)
	r.SignUp(Email)
	r.Clock.Advance(3650 * Day)
	Is(t, r.Sweep(r.Ctx), nil)
	Is(t, r.Try(Email, Password), nil)
}

func TestTheAPIHasNoHintOrSecretQuestion(t *testing.T) {
	api := New(t, Memory()).HTTP().Call("GET /openapi.json", nil).Want(200).Text
	field := func(part string) string {
		return regexp.MustCompile(`"[a-z_/-]*(` + part + `)[a-z_/-]*":`).FindString(api)
	}
	Equal(t, field("password") != "", true)
	Equal(t, field("hint|question"), "")
}

func TestTheLevel2Settings(t *testing.T) {
	const phrase, breached = "teapot in orbit", "correct horse battery"
	r := New(t, Memory(), Messaging, func(c *auth.Config) {
		level2(c, func(_ context.Context, password string) (bool, error) { return password == breached, nil })
	})
	register := func(password string) error {
		return Err(r.Register(r.Ctx, auth.Registration{Email: Email, Password: password}))
	}
	weak := []string{breached, "Road-Runner-2031!", "Short-1"}
	for _, password := range weak {
		Is(t, register(password), autherr.ErrWeakPassword)
	}
	Is(t, register(phrase), nil)
	Is(t, r.Try(Email, phrase), autherr.ErrEmailNotVerified)
	Is(t, r.Recovery().VerifyEmail(r.Ctx, r.Link(Email, "verify_email")), nil)

	login := auth.Login{Email: Email, Password: phrase}
	tokens := Must(r.Login(r.Ctx, login))
	Is(t, r.Check(tokens), autherr.ErrMFAEnrollmentRequired)
	Is(t, Err(r.As(tokens).MFA().EnrollOTP(r.Ctx, auth.OTPEnrollment{Channel: sender.ChannelEmail})), autherr.ErrInvalidField)
	app := r.Enrol(tokens)
	Equal(t, len(app.BackupCodes[0]), 24+5)
	Is(t, Err(AnswerStep(r, Step(r.Login(r.Ctx, login)), app.BackupCodes[0][:9])), autherr.ErrInvalidCode)
	tokens = Must(AnswerStep(r, Step(r.Login(r.Ctx, login)), app.BackupCodes[0]))
	for _, password := range weak {
		Is(t, ChangePassword(r, r.As(tokens), phrase, password), autherr.ErrWeakPassword)
		Is(t, Reset(r, ResetLink(r, Email), password), autherr.ErrWeakPassword)
	}

	// The mailbox alone does not get past the factor.
	Is(t, Reset(r, ResetLink(r, Email), "lantern in a fig tree"), nil)
	login.Password = "lantern in a fig tree"
	late := app.Next()
	current := app.Next()
	if late != current {
		Is(t, Err(AnswerStep(r, Step(r.Login(r.Ctx, login)), late)), autherr.ErrInvalidCode)
	}
	tokens = Must(AnswerStep(r, Step(r.Login(r.Ctx, login)), current))

	link := MagicLink(r, Email)
	r.Clock.Advance(10 * time.Minute)
	Is(t, Err(OpenMagic(r, link)), autherr.ErrInvalidLink)
	Must(r.As(tokens).Reauthenticate(r.Ctx, auth.Reauthentication{Code: app.Next()}))
	Is(t, Err(r.Renew(tokens)), autherr.ErrInvalidToken)

	idle := Must(AnswerStep(r, Step(r.Login(r.Ctx, login)), app.Next()))
	r.Clock.Advance(30 * time.Minute)
	Is(t, Err(r.Renew(idle)), autherr.ErrInvalidToken)
}
