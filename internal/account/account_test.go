package account_test

import (
	"encoding/json"
	"fmt"
	"testing"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/store"
)

func TestPasswordChangeEndsOtherSessions(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b)
		mine, other := r.SignUp(Email), r.SignIn(Email)
		thief := r.As(other)
		Is(t, ChangePassword(r, r.As(mine), Password, NewPassword), nil)
		Ended(t, r, other)
		Is(t, Err(thief.UpdateProfile(r.Ctx, auth.Profile{FullName: new("Thief")})), autherr.ErrInvalidToken)
		mine = Must(r.Renew(mine))
		Is(t, r.Try(Email, Password), autherr.ErrInvalidCredentials)

		// The session that was spared once is not spared again.
		next := Must(r.Login(r.Ctx, auth.Login{Email: Email, Password: NewPassword}))
		Is(t, ChangePassword(r, r.As(next), NewPassword, "Third-Kettle-3"), nil)
		Ended(t, r, mine)
	})
}

func TestOfParallelPasswordChangesOneWins(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b)
		account := r.As(r.SignUp(Email))
		got := Race(6, func(i int) error { return ChangePassword(r, account, Password, fmt.Sprint(NewPassword, i)) })
		Equal(t, fmt.Sprint(got[""], got["INVALID_CREDENTIALS"]+got["CONFLICT"]), "1 5")
	})
}

func TestNewPasswordIsNotOneOfTheLastThree(t *testing.T) {
	r := New(t, Memory())
	account := r.As(r.SignUp(Email))
	Is(t, ChangePassword(r, account, Password, "Second-Kettle-2"), nil)
	Is(t, ChangePassword(r, account, "Second-Kettle-2", "Third-Kettle-3"), nil)
	for _, old := range []string{Password, "Second-Kettle-2", "Third-Kettle-3"} {
		Equal(t, fmt.Sprint(broken(ChangePassword(r, account, "Third-Kettle-3", old))), "[new_password:reused]")
	}
	// History must not answer someone who lacks the current password.
	Is(t, ChangePassword(r, account, "wrong", Password), autherr.ErrInvalidCredentials)
	Is(t, ChangePassword(r, account, "Third-Kettle-3", "weak"), autherr.ErrWeakPassword)
	Is(t, ChangePassword(r, account, "Third-Kettle-3", "Fourth-Kettle-4"), nil)
	Is(t, ChangePassword(r, account, "Fourth-Kettle-4", Password), nil)
}

func TestAStolenSessionCannotGuessThePasswordFreely(t *testing.T) {
	r := New(t, Memory())
	account := r.As(r.SignUp(Email))
	Outcomes(t, Race(15, func(int) error { return ChangePassword(r, account, "wrong", NewPassword) }),
		map[string]int{"INVALID_CREDENTIALS": 10, "ACCOUNT_LOCKED": 5})
}

func TestProfileChangesOnlyWhatIsSet(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b)
		tokens := r.SignUp(Email)
		ola := Must(r.Register(r.Ctx, auth.Registration{Username: "ola", Password: Password})).Tokens
		account := r.As(tokens)
		update := func(p auth.Profile) error { return Err(account.UpdateProfile(r.Ctx, p)) }

		Is(t, update(auth.Profile{FullName: new("Mira"), Locale: new("es"), Metadata: json.RawMessage(`{"a":1}`)}), nil)
		Is(t, update(auth.Profile{Locale: new(""), AvatarURL: new("https://cdn.example.test/a.png")}), nil)
		Is(t, update(auth.Profile{FullName: new("Lost"), AvatarURL: new("javascript://x/%0aalert(1)")}), autherr.ErrInvalidField)
		Is(t, update(auth.Profile{FullName: new("Lost"), Username: new("OLA")}), autherr.ErrIdentifierTaken)
		u := Must(account.Get(r.Ctx))
		Equal(t, u.FullName+u.Locale+u.AvatarURL+string(u.Metadata), `Mirahttps://cdn.example.test/a.png{"a":1}`)
		Is(t, r.Check(tokens), nil)

		Is(t, update(auth.Profile{Username: new("Mira"), Metadata: json.RawMessage(`null`)}), nil)
		Is(t, r.Check(tokens), autherr.ErrTokenStale)
		tokens = Must(r.Renew(tokens))
		Equal(t, r.Claims(tokens).Username+string(tokens.User.Metadata), "mira{}")

		Is(t, Err(r.As(ola).UpdateProfile(r.Ctx, auth.Profile{Username: new("")})), autherr.ErrInvalidField)
		Is(t, Err(r.Account(nil).Get(r.Ctx)), autherr.ErrNoToken)
	})
}

func TestSealedFieldsAreBoundToRowAndField(t *testing.T) {
	for name, tamper := range map[string]func(victim *store.User, other store.User){
		"another row's field":    func(u *store.User, o store.User) { u.Email = o.Email },
		"another field":          func(u *store.User, _ store.User) { u.FullName = u.Email },
		"another row's password": func(u *store.User, o store.User) { u.Private, u.KeySeed = o.Private, o.KeySeed },
	} {
		t.Run(name, func(t *testing.T) {
			r := New(t, Memory())
			victim, other := r.SignUp(Email).User, r.SignUp("ola@example.test").User
			users := r.Backend.Store.Users
			source := Must(users.Get(r.Ctx, other.ID))
			Is(t, users.Update(r.Ctx, victim.ID, func(u *store.User) error {
				tamper(u, source)
				return nil
			}), nil)
			Is(t, r.Try(Email, Password), autherr.ErrInternal)
		})
	}
}

func TestPlainProfilesCanBeSwitchedEitherWay(t *testing.T) {
	sealed := New(t, Memory())
	plain := sealed.Node(func(c *auth.Config) { c.PlainProfiles = true })
	id := sealed.SignUp(Email).User.ID
	readable := func() bool { return Must(sealed.Backend.Store.Users.Get(sealed.Ctx, id)).Email == Email }
	Equal(t, readable(), false)
	plain.SignIn(Email)
	Equal(t, readable(), true)
	Equal(t, sealed.SignIn(Email).User.Email, Email)
	Equal(t, readable(), false)
}
