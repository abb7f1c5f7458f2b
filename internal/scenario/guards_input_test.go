package scenario_test

import (
	"strings"
	"testing"
	"time"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/privacy"
)

// violation returns the first rule that a call broke, as "field rule".
func violation(err error) string {
	if e := autherr.From(err); err != nil && len(e.Violations) > 0 {
		return e.Violations[0].Field + " " + e.Violations[0].Rule
	}
	return ""
}

func phoneProof(r *Rig, to string) string {
	return Must(r.Passwordless().VerifyCode(r.Ctx, phoneCode(r, to, auth.PurposeVerify))).PhoneToken
}

func TestInputThatMakesNoSenseIsRefusedByName(t *testing.T) {
	r := New(t, Memory(), Messaging)
	me := r.SignUp(Email)
	Equal(t, violation(Err(r.As(me).ChangeEmail(r.Ctx, Email))), "new_email unchanged")
	Equal(t, violation(Err(r.As(me).UpdateProfile(r.Ctx, auth.Profile{AvatarURL: new("https:///a.png")}))), "avatar_url format")
	Equal(t, violation(Err(r.LoginMFA(r.Ctx, auth.MFALogin{Token: "any"}))), "code required")
	Equal(t, violation(Err(r.Passwordless().SendCode(r.Ctx, auth.CodeRequest{}))), "phone required")
	Equal(t, violation(r.Keys().Rotate(r.Ctx, auth.Rotation{Delay: -time.Hour})), "delay range")
	Equal(t, violation(Err(r.Register(r.Ctx, auth.Registration{Email: otherEmail, Password: Password, TenantName: "Acme"}))), "tenant_name not_enabled")
	for _, method := range []string{"", "saml\n"} {
		Equal(t, violation(Err(r.Sessions().Start(r.Ctx, me.User.ID, method, auth.Device{}))), "method format")
	}
	var grants []string
	for n := range 40 {
		grants = append(grants, "invoices."+strings.Repeat("x", n+1))
	}
	Equal(t, violation(r.Users().SetGrants(r.Ctx, me.User.ID, grants)), "grants max_length")
}

func TestASignUpNamesTheIdentifierThatIsTaken(t *testing.T) {
	r := New(t, Memory(), Messaging)
	const named, proved = "+628123456701", "+628123456702"
	addPhone(r, r.SignUp(otherEmail), number)
	Must(r.Register(r.Ctx, auth.Registration{Username: "ola", Phone: named, Password: Password}))
	signUp := func(in auth.Registration) string {
		in.Email, in.Password = Email, Password
		return violation(Err(r.Register(r.Ctx, in)))
	}
	Equal(t, signUp(auth.Registration{Phone: named}), "phone taken")
	Equal(t, signUp(auth.Registration{PhoneToken: phoneProof(r, number)}), "phone taken")
	Equal(t, signUp(auth.Registration{Username: "ola", PhoneToken: phoneProof(r, proved)}), "username taken")
}

func TestASignUpAnswersEachPurposeOnce(t *testing.T) {
	r := New(t, Memory())
	Must(privacy.New(r.Auth, privacy.Config{Purposes: map[string]privacy.Purpose{"terms": {Version: "1"}, "news": {Version: "1"}}}))
	signUp := func(consents ...auth.Consent) string {
		return violation(Err(r.Register(r.Ctx, auth.Registration{Email: Email, Password: Password, Consents: consents})))
	}
	yes := auth.Consent{Type: "terms", Granted: new(true)}
	Equal(t, signUp(yes, yes), "consents duplicate")
	Equal(t, signUp(yes, yes, yes), "consents unknown")
}

func TestNoMagicLinkIsSentUnlessTheyAreOn(t *testing.T) {
	r := New(t, Memory(), Messaging, func(c *auth.Config) { c.Passwordless.MagicLink = false })
	Is(t, Err(r.Passwordless().SendLink(r.Ctx, Email)), autherr.ErrNotEnabled)
}
