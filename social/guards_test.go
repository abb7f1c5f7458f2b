package social_test

import (
	"testing"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
)

func TestATripToLinkEndsWithAChangeThatItsSessionOutlives(t *testing.T) {
	for name, change := range map[string]func(*world, auth.Account) error{
		"address": func(w *world, me auth.Account) error {
			Must(me.ChangeEmail(w.Ctx, "new@example.test"))
			return w.Recovery().VerifyEmail(w.Ctx, w.Link("new@example.test", "email_change"))
		},
		"way in":       func(w *world, me auth.Account) error { return me.RemoveWayIn(w.Ctx, "totp") },
		"backup codes": func(w *world, me auth.Account) error { return Err(me.MFA().NewBackupCodes(w.Ctx)) },
	} {
		t.Run(name, func(t *testing.T) {
			w := plain(t)
			owner := w.Verified(Email)
			w.Enrol(owner)
			owner = Must(w.Renew(owner))
			to, b := w.startLink(owner)
			Is(t, change(w, w.As(owner)), nil)
			w.landed(back(b, "loose", w.out.Approve(to, mira())), "/account?error=INVALID_OAUTH_STATE")
		})
	}
}

func TestAnAddressLinksNothingToAnAccountThatLeavesItMeanwhile(t *testing.T) {
	w := plain(t)
	owner := w.Verified(Email)
	w.Enrol(owner)
	w.Faults.Once("Tx.InTx", func() {
		Must(w.Users().Update(w.Ctx, owner.User.ID, auth.UserChange{Email: new("new@example.test")}))
	})
	Is(t, Err(w.native("acme", mira())), autherr.ErrInvalidCredentials)
	Equal(t, len(w.Events("identity.linked")), 0)
}

func TestLinkingLosesToAChangeOfPasswordMeanwhile(t *testing.T) {
	w := plain(t)
	owner := w.Verified(Email)
	w.Faults.Once("Tx.InTx", func() {
		Is(t, w.As(owner).ChangePassword(w.Ctx, auth.PasswordChange{CurrentPassword: Password, NewPassword: Password + "x"}), nil)
	})
	Is(t, Err(w.link(owner, "loose", mira())), autherr.ErrInvalidCredentials)
}
