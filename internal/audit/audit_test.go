package audit_test

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/events"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
)

// typesOf joins the types, oldest first.
func typesOf(list []events.Event) string {
	var types []string
	for _, e := range slices.Backward(list) {
		types = append(types, e.Type)
	}
	return strings.Join(types, " ")
}

func administrator(r *Rig) *auth.Tokens {
	id := r.SignUp("root@example.test").User.ID
	Must(0, r.Users().SetRole(r.Ctx, id, "admin"))
	return r.SignIn("root@example.test")
}

func TestTheLogTellsAnAccountsWholeStory(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b, func(c *auth.Config) { c.Limits.Lockout.Count, c.Sessions.RefreshGrace = 2, auth.Off })
		admin, first := administrator(r), r.SignUp(Email)
		id := first.User.ID
		Must(r.Renew(first))
		Is(t, Err(r.Renew(first)), autherr.ErrInvalidToken)
		me := r.SignIn(Email)
		Is(t, r.As(me).ChangePassword(r.Ctx, auth.PasswordChange{CurrentPassword: Password, NewPassword: "Lantern-Fig-77"}), nil)
		r.Enrol(me)
		Is(t, r.Logout(r.Ctx, auth.Logout{RefreshToken: me.RefreshToken}), nil)
		for range 2 {
			Is(t, Err(r.Login(ClientAt(r, "203.0.113.9", "Guess/1"), auth.Login{Email: Email, Password: Password})), autherr.ErrInvalidCredentials)
		}
		Is(t, r.Users().As(r.Claims(admin)).SetRole(ClientAt(r, "198.51.100.7", "Desk/2"), id, "viewer"), nil)

		story := Listed(r, auth.EventQuery{UserID: id})
		Equal(t, typesOf(story), "user.created login token.reused suspicious.token_reuse login password.changed "+
			"mfa.enrollment_started mfa.enabled logout login.failed login.failed user.locked user.role_changed")
		change, failure := story[0], story[2]
		Equal(t, [4]string{change.ActorID, change.IP, change.UserAgent, string(change.Outcome)}, [4]string{admin.User.ID, "198.51.100.7", "Desk/2", "success"})
		Equal(t, [4]string{failure.Details["reason"], failure.IP, failure.UserAgent, string(failure.Outcome)}, [4]string{"INVALID_CREDENTIALS", "203.0.113.9", "Guess/1", "failure"})
		Equal(t, typesOf(Listed(r, auth.EventQuery{ActorID: admin.User.ID})), "user.role_changed")
	})
}

func TestAFailureOnAnUnknownAccountKeepsTheClientButNotTheAddress(t *testing.T) {
	r := New(t, Memory())
	Is(t, Err(r.Login(ClientAt(r, "203.0.113.9", "Guess/1"), auth.Login{Email: Email, Password: Password})), autherr.ErrInvalidCredentials)
	e := Listed(r, auth.EventQuery{})[0]
	Equal(t, [3]string{e.Type, e.UserID, e.IP}, [3]string{"login.failed", "", "203.0.113.9"})
	Equal(t, len(e.Personal), 0)
}

func TestEventsAreQueriedByActionTenantAndTimeInPages(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b)
		admin, began := r.HTTP().Bearer(administrator(r)), r.Clock.Now()
		for _, kind := range []string{"app.a", "app.b", "app.a", "app.c", "app.a"} {
			r.Clock.Advance(time.Second)
			Is(t, r.Audit().Record(r.Ctx, auth.NewEvent{Type: kind, TenantID: "t-" + kind}), nil)
		}
		Is(t, r.Audit().Record(r.In("other"), auth.NewEvent{Type: "app.a"}), nil)
		get := func(query string) auth.EventList {
			return Decode[auth.EventList](admin.Call("GET /audit?"+query, nil).Want(200))
		}
		at := func(seconds int) string { return began.Add(time.Duration(seconds) * time.Second).Format(time.RFC3339) }

		Equal(t, typesOf(get("action=app.b&action=app.c").Events), "app.b app.c")
		Equal(t, typesOf(get("tenant_id=t-app.c").Events), "app.c")
		Equal(t, typesOf(get("since="+at(2)+"&until="+at(4)).Events), "app.b app.a")
		page := get("action=app.a&limit=2")
		rest := get("action=app.a&limit=2&cursor=" + page.NextCursor)
		Equal(t, [2]int{len(page.Events), len(rest.Events)}, [2]int{2, 1})
		Equal(t, rest.NextCursor, "")

		admin.Call("GET /audit?user_id=nobody", nil).Want(422, "VALIDATION_FAILED")
		admin.Call("GET /audit?since=yesterday", nil).Want(400, "MALFORMED_REQUEST")
		r.HTTP().Bearer(r.SignUp(Email)).Call("GET /audit", nil).Want(403, "INSUFFICIENT_PERMISSIONS")
	})
}

func TestActivityShowsTheUsersOwnEventsWithoutAnAdministratorsAddress(t *testing.T) {
	r := New(t, Memory())
	admin := administrator(r)
	me := Must(r.Register(ClientAt(r, "203.0.113.9", "Mine/1"), auth.Registration{Email: Email, Password: Password})).Tokens
	Is(t, r.Users().As(r.Claims(admin)).Unlock(ClientAt(r, "198.51.100.7", "Desk/2"), me.User.ID), nil)
	list := Decode[auth.EventList](r.HTTP().Bearer(me).Call("GET /me/activity", nil).Want(200)).Events
	Equal(t, typesOf(list), "user.created login user.unlocked")
	Equal(t, [2]string{list[0].IP, list[1].IP}, [2]string{"", "203.0.113.9"})
}

func TestAHostsEventCommitsWithItsTransaction(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		var r *Rig
		r = New(t, b, func(c *auth.Config) {
			c.Hooks.SignUp = func(ctx context.Context, in auth.SignUpInfo) error {
				err := r.Audit().Record(ctx, auth.NewEvent{Type: "app.welcome", UserID: in.User.ID, Personal: map[string]string{"to": in.User.Email}})
				if in.User.Email != Email {
					return errors.Join(err, autherr.ErrForbidden)
				}
				return err
			}
		})
		Is(t, Err(r.Register(r.Ctx, auth.Registration{Email: "refused@example.test", Password: Password})), autherr.ErrForbidden)
		r.SignUp(Email)
		list := Listed(r, auth.EventQuery{})
		Equal(t, typesOf(list), "user.created app.welcome login")
		Equal(t, list[1].Personal["to"], Email)
	})
}

func TestAHostCannotForgeLintelsEvents(t *testing.T) {
	r := New(t, Memory())
	foreign := Must(r.Register(r.In("other"), auth.Registration{Email: Email, Password: Password})).Tokens.User.ID
	for _, e := range []auth.NewEvent{
		{Type: "login"}, {Type: "app."}, {Type: "app.a\nb"}, {Type: "app.a", TenantID: "a\x00"},
		{Type: "app.a", Personal: map[string]string{"no": "owner"}},
		{Type: "app.a", Details: map[string]string{"k": strings.Repeat("x", 9000)}},
	} {
		Is(t, r.Audit().Record(r.Ctx, e), autherr.ErrInvalidField)
	}
	Is(t, r.Audit().Record(r.Ctx, auth.NewEvent{Type: "app.a", UserID: foreign}), autherr.ErrNotFound)
	Equal(t, len(r.Events()), 0)
}

func TestStatsAndActiveUsersCountWhatCommitted(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b)
		r.SignUp("old@example.test")
		r.Clock.Advance(2 * Day)
		me := r.SignUp(Email)
		r.SignIn(Email)
		Must(r.Renew(me))
		Is(t, r.Try(Email, "Wrong-Guess-1"), autherr.ErrInvalidCredentials)
		r.Faults.Break("Tokens.Create")
		Is(t, r.Try(Email, Password), autherr.ErrUnavailable)
		r.Faults.Mend()

		s := r.Stats()
		Equal(t, [5]uint64{s.Registrations, s.Logins, s.Refreshes, s.UserTokens, s.FailedLogins["INVALID_CREDENTIALS"]}, [5]uint64{2, 3, 1, 4, 1})
		Equal(t, Must(r.Audit().ActiveUsers(r.Ctx, Day)), 1)
	})
}
