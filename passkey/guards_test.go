package passkey_test

import (
	"testing"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/internal/testkit/rig/authenticator"
	"github.com/lintel-auth/auth/passkey"
)

func TestAChallengeEndsWithAChangeThatItsSessionOutlives(t *testing.T) {
	for name, change := range map[string]func(*world, auth.Account) error{
		"password": func(w *world, me auth.Account) error {
			return me.ChangePassword(w.Ctx, auth.PasswordChange{CurrentPassword: Password, NewPassword: Password + "x"})
		},
		"address": func(w *world, me auth.Account) error {
			Must(me.ChangeEmail(w.Ctx, other))
			return w.Recovery().VerifyEmail(w.Ctx, w.Link(other, "email_change"))
		},
		"way in":       func(w *world, me auth.Account) error { return me.RemoveWayIn(w.Ctx, "totp") },
		"backup codes": func(w *world, me auth.Account) error { return Err(me.MFA().NewBackupCodes(w.Ctx)) },
	} {
		t.Run(name, func(t *testing.T) {
			w := onMemory(t)
			d, _ := w.add(w.mira)
			w.Enrol(w.mira)
			me := Must(w.Renew(w.mira))
			keys := w.as(me)
			created, signed := authenticator.NewDevice().Create(Must(keys.BeginRegistration(w.Ctx))), d.Get(Must(keys.BeginReauthentication(w.Ctx)))
			Is(t, change(w, w.As(me)), nil)
			refused(t, Err(keys.FinishRegistration(w.Ctx, passkey.Registration{Credential: created})), "challenge")
			refused(t, Err(keys.FinishReauthentication(w.Ctx, passkey.Reauthentication{Credential: signed})), "challenge")
		})
	}
}

func TestPasskeysBecomeAFactorBesideAnotherOnlyByChoiceAndByUse(t *testing.T) {
	w := onMemory(t, adminsNeedMFA)
	Is(t, w.Users().SetRole(w.Ctx, w.mira.User.ID, "admin"), nil)
	me := w.SignIn(Email)
	w.Enrol(me)
	me = Must(w.Renew(me))
	w.add(me)
	Equal(t, Must(w.as(me).List(w.Ctx)).SecondFactor, false)
	Is(t, Err(w.as(me).UseAsSecondFactor(w.Ctx)), autherr.ErrReauthRequired)
}

func TestAPasskeyOnANewDeviceIsNotChallenged(t *testing.T) {
	w := onMemory(t, func(c *auth.Config) { c.Suspicion.Challenge = []auth.Signal{auth.NewDevice} })
	Is(t, w.Recovery().VerifyEmail(w.Ctx, w.Link(Email, "verify_email")), nil)
	d, _ := w.add(w.mira)
	elsewhere := auth.WithClient(w.Ctx, auth.Client{UserAgent: "Elsewhere"})
	Is(t, Err(w.keys.FinishLogin(elsewhere, passkey.Login{Credential: w.answer(d)})), nil)
}
