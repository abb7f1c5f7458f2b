package scenario_test

import (
	"testing"
	"time"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/sender"
	"github.com/lintel-auth/auth/tenant"
)

func enrolCodes(r *Rig, me *auth.Tokens, channel sender.Channel, to string) {
	factors := r.As(me).MFA()
	Must(factors.EnrollOTP(r.Ctx, auth.OTPEnrollment{Channel: channel}))
	Must(factors.ConfirmOTP(r.Ctx, r.Last(to, "code").Code))
}

func TestOnlyAnEnrolmentThatIsUnderWayCanBeConfirmed(t *testing.T) {
	r := New(t, Memory(), Messaging)
	factors := r.As(r.Verified(Email)).MFA()
	Is(t, Err(factors.ConfirmTOTP(r.Ctx, "123456")), autherr.ErrConflict)
	Must(factors.EnrollOTP(r.Ctx, auth.OTPEnrollment{Channel: sender.ChannelEmail}))
	Is(t, Err(factors.ConfirmTOTP(r.Ctx, "123456")), autherr.ErrConflict)
	Must(factors.EnrollTOTP(r.Ctx))
	r.Clock.Advance(30 * time.Minute)
	Is(t, Err(factors.ConfirmTOTP(r.Ctx, "123456")), autherr.ErrConflict)
}

func TestASessionThatAnOutageLeftUnmarkedEarnsTheMarkWithACode(t *testing.T) {
	r := New(t, Memory())
	me := r.SignUp(Email)
	r.Faults.Break("Tokens.Update")
	app := r.Enrol(me)
	r.Faults.Mend()
	Is(t, Err(r.As(me).MFA().NewBackupCodes(r.Ctx)), autherr.ErrReauthRequired)
	me = Must(r.As(me).Reauthenticate(r.Ctx, auth.Reauthentication{Code: app.Next()}))
	Is(t, Err(r.As(me).MFA().NewBackupCodes(r.Ctx)), nil)
}

func TestAPlatformRoleNeedsItsFactorWhateverTheUsersTenantRole(t *testing.T) {
	w := teamStart(t, Memory(), tenant.Config{}, func(c *auth.Config) {
		c.MFA.RequiredRoles, c.MFA.RequiredTenantRoles = []string{"admin"}, []string{"owner"}
	})
	w.join(w.id, "ada:member")
	Is(t, w.Users().SetRole(w.Ctx, w.user("ada"), "admin"), nil)
	Equal(t, Must(w.As(w.signIn("ada")).MFA().Status(w.Ctx)).Required, true)
}

func TestResettingMFARemovesSentCodesAndAlwaysTellsTheUser(t *testing.T) {
	r := New(t, Memory(), Messaging)
	me := r.Verified(Email)
	Is(t, r.Users().ResetMFA(r.Ctx, me.User.ID), nil)
	Equal(t, len(r.Mail(Email, "factor_changed")), 1)
	enrolCodes(r, r.SignIn(Email), sender.ChannelEmail, Email)
	Is(t, r.Users().ResetMFA(r.Ctx, me.User.ID), nil)
	Equal(t, r.SignIn(Email).User.MFAEnabled, false)
}

func TestRemovingThePhoneThatCodesGoToIsRecordedAsTheLossOfAFactor(t *testing.T) {
	r := New(t, Memory(), Messaging)
	me := r.Verified(Email)
	addPhone(r, me, number)
	enrolCodes(r, me, sender.ChannelSMS, number)
	Is(t, r.As(Must(r.Renew(me))).RemoveWayIn(r.Ctx, "phone"), nil)
	Equal(t, len(r.Events("mfa.disabled")), 1)
}

func TestAFactorIsNeverTheLastWayIn(t *testing.T) {
	r := New(t, Memory())
	id := Must(r.Users().Create(r.Ctx, auth.NewUser{Username: "mira"})).ID
	me := Must(r.Sessions().Start(r.Ctx, id, "saml", auth.Device{}))
	r.Enrol(me)
	Is(t, r.As(Must(r.Renew(me))).RemoveWayIn(r.Ctx, "totp"), nil)
	Equal(t, len(r.Events("mfa.disabled")), 1)
}

func TestACodeForReauthenticationGoesByAChannelThatIsSetUp(t *testing.T) {
	r := New(t, Memory(), Messaging)
	me := r.Verified(Email)
	addPhone(r, me, number)
	noMail := r.Node(func(c *auth.Config) { c.Messages.Email, c.Passwordless = nil, auth.PasswordlessConfig{} })
	Is(t, Err(noMail.As(me).SendReauthCode(r.Ctx)), nil)
}

func TestAnotherIPv6NetworkIsANewOne(t *testing.T) {
	r := New(t, Memory())
	Must(r.Register(r.From("2001:db8:1::1"), auth.Registration{Email: Email, Password: Password}))
	Must(r.Login(r.From("2001:db8:2::1"), auth.Login{Email: Email, Password: Password}))
	Equal(t, len(r.Events("suspicious.new_network")), 1)
}
