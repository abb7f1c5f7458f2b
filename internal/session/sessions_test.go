package session_test

import (
	"slices"
	"testing"
	"time"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/store"
)

func TestLogoutEndsOneDevice(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b)
		stays, byAccess, byRefresh, byExpired := r.SignUp(Email), r.SignIn(Email), r.SignIn(Email), r.SignIn(Email)
		Is(t, r.Check(byAccess), nil)
		Outcomes(t, Race(5, func(int) error { return r.Logout(r.Ctx, auth.Logout{AccessToken: byAccess.AccessToken}) }), map[string]int{"": 5})
		Is(t, r.Logout(r.Ctx, auth.Logout{RefreshToken: byRefresh.RefreshToken, AccessToken: "junk"}), nil)
		Ended(t, r, byAccess, byRefresh)

		r.Clock.Advance(Day)
		Is(t, r.Logout(r.Ctx, auth.Logout{AccessToken: byExpired.AccessToken}), nil)
		Is(t, Err(r.Renew(byExpired)), autherr.ErrInvalidToken)
		Equal(t, len(r.Events("logout")), 3)

		Is(t, r.Logout(r.Ctx, auth.Logout{}), autherr.ErrNoToken)
		Is(t, r.Logout(r.Ctx, auth.Logout{RefreshToken: "junk"}), autherr.ErrInvalidToken)
		Is(t, r.Logout(r.Ctx, auth.Logout{RefreshToken: byRefresh.RefreshToken, AllDevices: true}), autherr.ErrInvalidToken)
		Must(r.Renew(stays))
	})
}

func TestLogoutEverywhereNeedsNoClock(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b)
		first, second, stranger := r.SignUp(Email), r.SignIn(Email), r.SignUp("ola@example.test")
		Is(t, r.Check(second), nil)
		// Sessions end by generation, even if their rows cannot be deleted.
		r.Faults.Break("Tokens.DeleteAll")
		Is(t, r.Logout(r.Ctx, auth.Logout{AccessToken: first.AccessToken, AllDevices: true}), nil)
		after := r.SignIn(Email)
		Ended(t, r, first, second)
		Is(t, r.Check(after), nil)
		Is(t, r.Check(stranger), nil)
		Equal(t, len(Must(r.As(after).Sessions(r.Ctx, auth.Page{Limit: 1})).Sessions), 1)

		r.Faults.Mend()
		Is(t, r.Users().SignOut(r.Ctx, first.User.ID), nil)
		Ended(t, r, after)
		Equal(t, len(Must(b.Store.Tokens.List(r.Ctx, store.SessionQuery{UserID: first.User.ID, Limit: 9, Now: r.Clock.Now()}))), 0)
	})
}

func TestAChangeAndItsEventCommitTogether(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b)
		tokens := r.SignUp(Email)
		account := r.As(tokens)
		r.Faults.Break("Events.Append")
		for _, err := range []error{
			r.Try(Email, Password),
			Err(r.Register(r.Ctx, auth.Registration{Username: "ola", Password: Password})),
			r.Logout(r.Ctx, auth.Logout{AccessToken: tokens.AccessToken}),
			r.Users().SignOut(r.Ctx, tokens.User.ID),
			Err(account.UpdateProfile(r.Ctx, auth.Profile{FullName: new("Mira")})),
			account.ChangePassword(r.Ctx, auth.PasswordChange{CurrentPassword: Password, NewPassword: NewPassword}),
		} {
			Is(t, err, autherr.ErrUnavailable)
		}
		r.Faults.Mend()
		Equal(t, len(Must(account.Sessions(r.Ctx, auth.Page{})).Sessions), 1)
		Equal(t, Must(r.Renew(tokens)).User.FullName, "")
		Is(t, Err(r.Users().Find(r.Ctx, auth.Identifier{Username: "ola"})), autherr.ErrNotFound)
		Is(t, r.Try(Email, Password), nil)
	})
}

func TestSessionsAreListedByPageAndRevokedOnlyByTheirOwner(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b)
		mine, stranger := r.SignUp(Email), r.SignUp("ola@example.test")
		want := []string{mine.SessionID}
		var last *auth.Tokens
		for range 4 {
			last = Must(r.Login(r.From("203.0.113.7"), auth.Login{Email: Email, Password: Password}))
			want = slices.Insert(want, 0, last.SessionID)
		}
		var got []string
		for page := (auth.Page{Limit: 2}); ; {
			list := Must(r.As(mine).Sessions(r.Ctx, page))
			for _, s := range list.Sessions {
				got = append(got, s.ID)
				Equal(t, s.Current, s.ID == mine.SessionID)
				Equal(t, s.IP == "203.0.113.7", !s.Current)
			}
			if page.Cursor = list.NextCursor; page.Cursor == "" {
				break
			}
		}
		Equal(t, slices.Equal(got, want), true)
		Is(t, Err(r.As(mine).Sessions(r.Ctx, auth.Page{Cursor: "'; --"})), autherr.ErrInvalidField)

		for _, id := range []string{last.SessionID, "not-an-id\x00"} {
			Is(t, r.As(stranger).RevokeSession(r.Ctx, id), autherr.ErrNotFound)
		}
		Is(t, r.Check(last), nil)
		Is(t, r.As(mine).RevokeSession(r.Ctx, last.SessionID), nil)
		Ended(t, r, last)
	})
}

func TestAYearOfUseLeavesNothingExpired(t *testing.T) {
	b := Postgres(t)
	r := New(t, b, Limited, func(c *auth.Config) { c.Tokens.Rotation = auth.Off })
	r.SignUp(Email)
	for range 52 {
		tokens := Must(r.Renew(r.SignIn(Email)))
		Is(t, r.Logout(r.Ctx, auth.Logout{RefreshToken: r.SignIn(Email).RefreshToken}), nil)
		Is(t, Err(r.Login(r.From("203.0.113.1"), auth.Login{Username: tokens.SessionID, Password: "wrong"})), autherr.ErrInvalidCredentials)
		r.Clock.Advance(7*Day + time.Hour)
	}
	rows := func(table string) int64 { return Must(b.Pool.Exec(r.Ctx, "SELECT FROM lintel."+table)).RowsAffected() }
	Equal(t, rows("sessions"), 53)
	r.SignIn(Email)
	r.Clock.Advance(time.Minute) // past the count of that sign-in
	Is(t, r.Sweep(r.Ctx), nil)
	for table, want := range map[string]int64{"sessions": 1, "counters": 0, "challenges": 0, "feed": 0, "tombstones": 0} {
		if got := rows(table); got != want {
			t.Errorf("%s has %d rows, want %d", table, got, want)
		}
	}
}

func TestASessionThatEndsMeanwhileSignsNoOneElseOut(t *testing.T) {
	r := New(t, Memory())
	stolen, owner := r.SignUp(Email), (*auth.Tokens)(nil)
	r.Faults.Once("Tx.InTx", func() {
		Is(t, r.Users().SignOut(r.Ctx, stolen.User.ID), nil)
		owner = r.SignIn(Email)
	})
	Is(t, r.Logout(r.Ctx, auth.Logout{AccessToken: stolen.AccessToken, AllDevices: true}), autherr.ErrInvalidToken)
	Is(t, r.Check(owner), nil)
}
