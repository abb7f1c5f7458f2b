package social_test

import (
	"bytes"
	"context"
	"strings"
	"testing"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/privacy"
	"github.com/lintel-auth/auth/social"
)

func TestOnlyATrustedVerifiedAddressLeadsIntoAnAccount(t *testing.T) {
	eachStore(t, func(t *testing.T, w *world) {
		owner := w.Verified(Email)
		Is(t, Err(w.native("loose", mira())), autherr.ErrAccountExists)
		for _, change := range []JSON{
			{"email_verified": nil}, {"email_verified": false}, {"email_verified": "false"}, {"email_verified": JSON{}},
			{"email_verified": nil, "EMAIL_VERIFIED": true}, {"email": "ｍira@example.test"},
		} {
			Is(t, Err(w.native("acme", with(mira(), change))), autherr.ErrAccountExists)
		}
		Equal(t, len(w.identities(owner)), 0)

		Equal(t, w.visit("acme", with(mira(), JSON{"email_verified": "true"})).ID, owner.User.ID)
		Equal(t, strings.Contains(w.Last(Email, "identity_changed").Text, "Acme ID was added"), true)
		Is(t, w.Check(owner), nil)
		Is(t, w.Try(Email, Password), nil)
	})
}

func TestTheSameSubjectAtAnotherIssuerIsSomeoneElse(t *testing.T) {
	w := plain(t)
	Equal(t, w.visit("acme", JSON{"sub": "1"}).ID == w.visit("loose", JSON{"sub": "1"}).ID, false)
}

func TestTheOwnerOfAnAddressTakesTheAccountFromAStranger(t *testing.T) {
	eachStore(t, func(t *testing.T, w *world) {
		stranger, theirs := w.SignUp(Email), JSON{"sub": "stranger", "email": Email, "email_verified": true}
		Must(w.link(stranger, "loose", theirs))
		w.Enrol(stranger)

		owner := Must(w.native("acme", mira()))
		Equal(t, owner.User.ID == stranger.User.ID && owner.User.EmailVerified && !owner.User.MFAEnabled, true)
		Is(t, w.Check(stranger), autherr.ErrInvalidToken)
		Is(t, w.Try(Email, Password), autherr.ErrInvalidCredentials)
		Is(t, Err(w.native("loose", theirs)), autherr.ErrAccountExists)
		Equal(t, len(w.identities(owner)), 1)
		Equal(t, len(w.Events("user.claimed")), 1)
	})
}

func TestAnUntrustedProviderCannotKeepSomeonesAddress(t *testing.T) {
	eachStore(t, func(t *testing.T, w *world) {
		stranger := Must(w.native("loose", mira()))
		Equal(t, stranger.User.EmailVerified, false)
		Equal(t, len(w.Mail(Email, "verify_email")), 1)
		w.HTTP().Call("POST /magic-link", JSON{"email": Email}).Want(202)
		owner := w.HTTP().Call("POST /magic-link/verify", JSON{"token": w.Link(Email, "magic_link")}).Want(200).Tokens()
		Equal(t, len(w.identities(owner)), 0)
		Is(t, w.Check(stranger), autherr.ErrInvalidToken)
		Is(t, Err(w.native("loose", mira())), autherr.ErrAccountExists)
	})
}

func TestWithVerificationOnASignUpDoesNotTellOfAnAccount(t *testing.T) {
	w := plain(t, func(c *auth.Config) { c.RequireVerifiedEmail = true })
	first := w.trip(w.Browser(), "loose", mira()).Want(403, "EMAIL_NOT_VERIFIED")
	second := w.trip(w.Browser(), "loose", with(mira(), JSON{"sub": "second"}))
	Equal(t, second.Text, first.Text)
	Equal(t, len(w.Mail(Email, "verify_email"))+len(w.Mail(Email, "account_exists")), 2)

	Is(t, Err(w.native("acme", JSON{"sub": "no-address"})), autherr.ErrEmailNotVerified)
	Equal(t, len(w.Events("user.created")), 1)

	ola := JSON{"sub": "ola", "email": "ola@example.test"}
	Is(t, Err(w.native("loose", ola)), autherr.ErrEmailNotVerified)
	Must(0, w.Recovery().VerifyEmail(w.Ctx, w.Link("ola@example.test", "verify_email")))
	Is(t, Err(w.native("loose", ola)), nil)
}

func TestADisabledAccountIsNeitherEnteredNorLinked(t *testing.T) {
	w := plain(t)
	Must(0, w.Users().Disable(w.Ctx, w.visit("acme", mira()).ID))
	Is(t, Err(w.native("acme", mira())), autherr.ErrAccountDisabled)
	Is(t, Err(w.native("acme", with(mira(), JSON{"sub": "second"}))), autherr.ErrAccountDisabled)
	Equal(t, len(w.Events("identity.linked")), 1)
}

func TestAnAddressThatChangesMeanwhileIsNotLinkedBy(t *testing.T) {
	w := plain(t)
	owner := w.Verified(Email)
	Must(w.As(owner).ChangeEmail(w.Ctx, "new@example.test"))
	link := w.Link("new@example.test", "email_change")
	w.Faults.Once("Tx.InTx", func() { Must(0, w.Recovery().VerifyEmail(w.Ctx, link)) })
	Is(t, Err(w.native("acme", mira())), autherr.ErrInvalidCredentials)
	Equal(t, len(w.Events("identity.linked")), 0)
}

func TestFirstSignInsAtOnceMakeOneAccount(t *testing.T) {
	eachStore(t, func(t *testing.T, w *world) {
		w.Verified("known@example.test")
		for _, claims := range []JSON{mira(), {"sub": "no-address"}, {"sub": "known", "email": "known@example.test", "email_verified": true}} {
			Equal(t, Race(5, func(int) error { return Err(w.native("acme", claims)) })[""], 5)
		}
		Equal(t, [2]int{len(w.Events("user.created")), len(w.Events("identity.linked"))}, [2]int{3, 3})
	})
}

func TestAnOddProfileDoesNotStopASignUp(t *testing.T) {
	w := plain(t)
	u := w.visit("acme", JSON{
		"sub": "1", "email": "not an address", "email_verified": true, "name": "Mi\r\nra" + strings.Repeat("é", 900),
		"picture": "javascript:alert(1)", "locale": JSON{"country": "US"},
	})
	Equal(t, u.Email+u.AvatarURL+u.Locale+u.FullName, "Mira"+strings.Repeat("é", 196))
	Equal(t, u.EmailVerified, false)
	Equal(t, w.visit("acme", JSON{"sub": "2", "name": 7, "given_name": "Ola", "family_name": "Berg"}).FullName, "Ola Berg")
}

func TestARefusedSignUpLeavesNoIdentity(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		var refusal error = autherr.ErrForbidden
		w := newWorld(t, b, social.Config{}, func(c *auth.Config) {
			c.Hooks.SignUp = func(context.Context, auth.SignUpInfo) error { return refusal }
		})
		login := social.Login{IDToken: w.idToken("acme", mira())}
		Is(t, Err(w.social.Login(w.Ctx, login)), autherr.ErrForbidden)
		w.nothingMade()
		refusal = nil
		Is(t, Err(w.social.Login(w.Ctx, login)), nil)
	})
}

func TestIdentitiesAreExportedAndErased(t *testing.T) {
	eachStore(t, func(t *testing.T, w *world) {
		gdpr := Must(privacy.New(w.Auth, privacy.Config{}))
		u := w.visit("acme", mira())
		var file bytes.Buffer
		Must(0, gdpr.For(u.ID).Export(w.Ctx, &file, privacy.JSON))
		Equal(t, strings.Contains(file.String(), `"mira-1"`) && !strings.Contains(file.String(), accessToken), true)
		for _, e := range w.Events() {
			Equal(t, strings.Contains(e.Details, "mira"), false)
		}
		Must(0, w.Users().Delete(w.Ctx, u.ID))
		Equal(t, w.visit("acme", mira()).ID == u.ID, false)
	})
}
