package passkey_test

import (
	"encoding/json"
	"testing"

	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/internal/testkit/rig/authenticator"
	"github.com/lintel-auth/auth/passkey"
)

func begin(c Client, ceremony string, body any) *passkey.Challenge {
	return Decode[*passkey.Challenge](c.Call("POST /passkeys/"+ceremony+"/begin", body).Want(200))
}

func TestRoutes(t *testing.T) {
	w := onMemory(t)
	stranger, me, d := w.HTTP(), w.HTTP().Bearer(w.mira), authenticator.NewDevice()
	Equal(t, me.Call("GET /passkeys", nil).Want(200).Text, `{"passkeys":[],"second_factor":false}`+"\n")
	made := me.Call("POST /passkeys/register/finish", JSON{"credential": d.Create(begin(me, "register", nil)), "name": "Phone"}).Want(201)
	id := Decode[passkey.Registered](made).Passkey.ID
	Equal(t, me.Call("PUT /passkeys/"+id, JSON{"name": "Old phone"}).Want(200).String("name"), "Old phone")

	body := JSON{"credential": d.Get(begin(stranger, "login", nil))}
	Equal(t, w.amr(stranger.Call("POST /passkeys/login/finish", body).Want(200).Tokens()), "passkey mfa")
	stranger.Call("POST /passkeys/login/finish", body).Want(401, "INVALID_CREDENTIALS")
	for _, bad := range []string{`{}`, `{"credential":null}`, `{"credential":"text"}`, `{"credential":{"id":"AA"}}`} {
		stranger.Call("POST /passkeys/login/finish", bad).Want(422, "VALIDATION_FAILED")
	}

	me.Call("POST /passkeys/second-factor", nil).Want(403, "REAUTH_REQUIRED")
	renewed := me.Call("POST /passkeys/reauthenticate/finish", JSON{"credential": d.Get(begin(me, "reauthenticate", nil))}).Want(200).Tokens()
	Equal(t, renewed.SessionID, w.mira.SessionID)
	me.Call("POST /passkeys/second-factor", nil).Want(200)
	me.Call("POST /mfa/disable", JSON{"factor": "passkey"}).Want(204)

	for _, route := range []string{
		"GET /passkeys", "PUT /passkeys/" + id, "DELETE /passkeys/" + id, "POST /passkeys/second-factor",
		"POST /passkeys/register/begin", "POST /passkeys/register/finish", "POST /passkeys/reauthenticate/begin", "POST /passkeys/reauthenticate/finish",
	} {
		stranger.Call(route, nil).Want(401, "NO_TOKEN")
	}
	me.Call("DELETE /passkeys/"+id, nil).Want(204)
}

func TestASetupTokenIsGoodForRegistrationAlone(t *testing.T) {
	w := onMemory(t, adminsNeedMFA)
	Is(t, w.Users().SetRole(w.Ctx, w.mira.User.ID, "admin"), nil)
	setup := w.HTTP().Bearer(w.SignIn(Email))
	made := Decode[passkey.Registered](setup.Call("POST /passkeys/register/finish", JSON{"credential": authenticator.NewDevice().Create(begin(setup, "register", nil))}).Want(201))
	Equal(t, len(made.BackupCodes), 10)
	setup.Call("GET /passkeys", nil).Want(200)
	setup.Call("PUT /passkeys/"+made.Passkey.ID, JSON{"name": "x"}).Want(403, "MFA_ENROLLMENT_REQUIRED")
	setup.Call("DELETE /passkeys/"+made.Passkey.ID, nil).Want(403, "MFA_ENROLLMENT_REQUIRED")
}

func TestCookiesKeepTheRefreshTokenFromScripts(t *testing.T) {
	w := onMemory(t)
	d, _ := w.addFactor(w.mira)
	byCookie := func(r *Reply) {
		t.Helper()
		Equal(t, r.Want(200).String("refresh_token"), "")
		Equal(t, len(r.Cookies), 2)
	}
	browser := w.Browser()
	finish := func(c Client, answer json.RawMessage) *Reply {
		return c.Call("POST /passkeys/login/finish", JSON{"credential": answer, "transport": "cookie"})
	}
	answer := w.answer(d)
	finish(browser.With("Sec-Fetch-Site", "cross-site"), answer).Want(403, "CROSS_ORIGIN_REQUEST")
	byCookie(finish(browser, answer))
	byCookie(browser.Call("POST /passkeys/reauthenticate/finish", JSON{"credential": d.Get(begin(browser, "reauthenticate", nil))}))

	// The second step keeps to the transport of the first.
	browser = w.Browser()
	first := browser.Call("POST /login", JSON{"email": Email, "password": Password, "transport": "cookie"}).Want(200)
	step := JSON{"mfa_session_token": first.String("mfa_session_token")}
	step["credential"] = d.Get(begin(browser, "mfa", step))
	byCookie(browser.Call("POST /passkeys/mfa/finish", step))
}
