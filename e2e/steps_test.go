//go:build unix

package e2e

import (
	"net/url"
	"testing"
	"time"

	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/sender"
)

const changedPassword = "Kettle-Comet-52"

func mailbox(name string) JSON { return JSON{"email": newcomer(name)["email"]} }

func withPassword(name, password string) JSON {
	body := newcomer(name)
	body["password"] = password
	return body
}

func passwordChange() JSON {
	return JSON{"current_password": Password, "new_password": changedPassword}
}

func (p *process) signUp(name string) answer {
	p.tb.Helper()
	return p.call(201, register, "", newcomer(name))
}

func (p *process) signIn(status int, name, password string) answer {
	p.tb.Helper()
	return p.call(status, "POST "+api+"/login", "", withPassword(name, password))
}

func (p *process) renew(status int, s answer) answer {
	p.tb.Helper()
	return p.call(status, "POST "+api+"/refresh", "", JSON{"refresh_token": s.Refresh})
}

func (p *process) signOut(s answer) {
	p.tb.Helper()
	p.call(204, "POST "+api+"/logout", "", JSON{"refresh_token": s.Refresh})
}

// refuses checks that neither token of each session works.
func (p *process) refuses(sessions ...answer) {
	p.tb.Helper()
	for _, s := range sessions {
		p.call(401, whoami, s.Access, nil)
		p.renew(401, s)
	}
}

// lockOut gives wrong passwords until the account is locked.
func (p *process) lockOut(name string) {
	p.tb.Helper()
	for range 30 {
		if p.send("POST "+api+"/login", "", withPassword(name, "wrong"))().Code == "ACCOUNT_LOCKED" {
			break
		}
	}
	Equal(p.tb, p.signIn(429, name, Password).Code, "ACCOUNT_LOCKED")
}

// mailed returns a body with the token of the first such link. It needs AUTH_DEV.
func (p *process) mailed(name, kind string) (body JSON) {
	p.tb.Helper()
	inbox := Dial(p.tb, "http://"+p.addr).With("Accept", "application/json")
	waitUntil(p.tb, name+" has the mail "+kind, func() bool {
		for _, m := range Decode[[]sender.Message](inbox.Do("GET /dev/inbox", nil).Want(200)) {
			if m.To == mailbox(name)["email"] && m.Kind == kind {
				body = JSON{"token": Must(url.Parse(m.Link)).Query().Get("token")}
				return true
			}
		}
		return false
	})
	return body
}

func waitUntil(tb testing.TB, what string, done func() bool) {
	tb.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			tb.Fatalf("gave up waiting until %s", what)
		}
	}
}
