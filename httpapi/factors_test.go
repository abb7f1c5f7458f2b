package httpapi_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/lintel-auth/auth"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/mfa"
)

const number = "+628123456789"

func TestRecoveryOverHTTP(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b, Messaging, func(c *auth.Config) { c.RequireVerifiedEmail = true })
		c := r.HTTP().With("Host", "evil.test")
		first := c.Call("POST /register", credentials("transport", "cookie")).Want(202)
		Equal(t, first.Text+fmt.Sprint(len(first.Cookies)), c.Call("POST /register", credentials()).Want(202).Text+"0")
		c.Call("POST /login", credentials()).Want(403, "EMAIL_NOT_VERIFIED")
		c.Call("POST /email/resend", JSON{"email": Email}).Want(202)
		Equal(t, strings.HasPrefix(r.Last(Email, "verify_email").Link, BaseURL+"/auth/verify-email?token="), true)

		link := r.Link(Email, "verify_email")
		c.Call("HEAD /email/verify?token="+link, nil).Want(405)
		c.Call("GET /email/verify?token="+link, nil).Want(405)
		c.Call("POST /email/verify", JSON{"token": link}).Want(204)
		c.Call("POST /email/verify", JSON{"token": link}).Want(400, "INVALID_LINK")

		Equal(t, c.Call("POST /password/reset-request", JSON{"email": Email}).Want(202).Text,
			c.Call("POST /password/reset-request", JSON{"email": "nobody@example.test"}).Want(202).Text)
		c.Call("POST /password/reset", JSON{"token": r.Link(Email, "reset_password"), "new_password": "Lantern-Fig-77"}).Want(204)

		c.Call("POST /magic-link", JSON{"email": Email}).Want(202)
		me := c.Bearer(c.Call("POST /magic-link/verify", JSON{"token": r.Link(Email, "magic_link")}).Want(200).Tokens())
		me.Call("POST /email/change", JSON{"new_email": "ola@example.test"}).Want(202)
		c.Call("POST /email/verify", JSON{"token": r.Link("ola@example.test", "email_change")}).Want(204)
		me.Call("GET /me", nil).Want(401, "TOKEN_STALE")
	})
}

func TestPhoneCodesOverHTTP(t *testing.T) {
	r := New(t, Memory(), Messaging)
	c := r.HTTP()
	exchange := func(phone, purpose string) *Reply {
		c.Call("POST /otp/send", JSON{"phone": phone, "channel": "whatsapp", "purpose": purpose}).Want(202)
		c.Call("POST /otp/verify", JSON{"phone": phone, "purpose": purpose, "code": "wrong"}).Want(401, "INVALID_CODE")
		return c.Call("POST /otp/verify", JSON{"phone": phone, "purpose": purpose, "code": r.Last(phone, "code").Code}).Want(200)
	}
	proof := exchange(number, "verify")
	Equal(t, len(proof.JSON), 1)
	c.Call("POST /register", credentials("phone_token", proof.String("phone_token"))).Want(201)
	me := c.Bearer(exchange(number, "login").Tokens())
	changed := me.Call("POST /phone/change", JSON{"phone_token": exchange("+6581234567", "verify").String("phone_token")}).Want(200)
	Equal(t, changed.String("phone"), "+6581234567")
	for _, bad := range []JSON{{}, {"phone": "12"}, {"phone": number, "channel": "email"}, {"phone": number, "purpose": "x"}, {"phone": number, "email": Email}} {
		c.Call("POST /otp/send", bad).Want(422)
		c.Call("POST /otp/verify", bad).Want(422)
	}
}

func TestSecondFactorsOverHTTPKeepToCookies(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b, Messaging)
		browser := r.Browser()
		browser.Call("POST /register", credentials("transport", "cookie")).Want(201)
		secret := browser.Call("POST /mfa/totp/enroll", nil).Want(200).String("secret")
		totp := func() string {
			r.Clock.Advance(30 * time.Second)
			return Must(mfa.TOTP{}.Code(secret, r.Clock.Now()))
		}
		Equal(t, len(browser.Call("POST /mfa/totp/confirm", JSON{"code": totp()}).Want(200).JSON["backup_codes"].([]any)), 10)
		browser.Call("POST /mfa/otp/enroll", JSON{"channel": "email"}).Want(202)
		browser.Call("POST /mfa/otp/confirm", JSON{"code": r.Last(Email, "code").Code}).Want(200)
		browser.Call("POST /logout", nil).Want(204)

		step := cookieLogin(browser).Want(200)
		Equal(t, fmt.Sprint(step.JSON["mfa_required"], step.JSON["methods"], len(step.JSON), len(step.Cookies)), "true [totp email backup_code] 3 0")
		second := JSON{"mfa_session_token": step.String("mfa_session_token")}
		browser.Call("POST /login/mfa/send", second).Want(202)
		second["code"] = r.Last(Email, "code").Code
		browser.With("Origin", "https://evil.test").Call("POST /login/mfa", second).Want(403)
		Equal(t, browser.Call("POST /login/mfa", second).Want(200).String("refresh_token"), "")

		r.Clock.Advance(11 * time.Minute)
		browser.Call("POST /mfa/backup-codes", nil).Want(403, "REAUTH_REQUIRED")
		browser.Call("POST /reauthenticate/send", nil).Want(202)
		Equal(t, browser.Call("POST /reauthenticate", JSON{"code": totp(), "transport": "body"}).Want(200).String("refresh_token"), "")
		browser.Call("POST /mfa/backup-codes", nil).Want(200)
		browser.Call("POST /mfa/disable", nil).Want(204)
		Equal(t, browser.Call("GET /mfa", nil).Want(200).JSON["enabled"], any(false))
		browser.Call("POST /refresh", nil).Want(200)
	})
}
