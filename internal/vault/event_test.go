package vault_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/internal/core"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/internal/vault"
)

// These write records as the first release did.

func TestAClaimThatKeptNoIDIsFoundInTheLog(t *testing.T) {
	r := New(t, Memory(), Messaging)
	k := core.Of(r.Auth)
	id := Must(r.Register(r.From("198.51.100.66"), auth.Registration{Email: Email, Password: Password})).Tokens.User.ID
	for _, password := range []string{"Kettle-Comet-77", "Kettle-Comet-78"} {
		Must(r.Recovery().RequestReset(r.Ctx, Email))
		Is(t, r.Recovery().Reset(r.Ctx, auth.PasswordReset{Token: r.Link(Email, "reset_password"), NewPassword: password}), nil)
		if password == "Kettle-Comet-77" {
			Must(r.Login(r.From("203.0.113.7"), auth.Login{Email: Email, Password: password}))
		}
	}
	Must(k.UpdateUser(r.Ctx, "", id, func(u *vault.User) error { u.ClaimID = ""; return nil }))

	owner := Must(r.Login(r.Ctx, auth.Login{Email: Email, Password: "Kettle-Comet-78"}))
	seen := fmt.Sprint(Must(r.As(owner).Activity(r.Ctx, auth.Page{})))
	Equal(t, fmt.Sprint(strings.Contains(seen, "198.51.100.66"), strings.Contains(seen, "203.0.113.7")), "false true")
}

func TestAConsentThatWasStoredInTheClearIsReadOnlyWhileItsUserExists(t *testing.T) {
	r := New(t, Memory())
	k, id := core.Of(r.Auth), r.SignUp(Email).User.ID
	Is(t, k.Record(r.Ctx, vault.Event{Type: vault.ConsentEvent, User: Must(k.User(r.Ctx, "", id)), Details: map[string]string{"type": "health"}}), nil)
	read := func() string {
		return Must(r.Audit().List(r.Ctx, auth.EventQuery{Types: []string{vault.ConsentEvent}})).Events[0].Details["type"]
	}
	Equal(t, read(), "health")
	Is(t, r.Users().Delete(r.Ctx, id), nil)
	Equal(t, read(), "")
}
