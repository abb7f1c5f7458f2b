package account_test

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/store"
)

func TestDeletingAnAccountNeedsItsPasswordAndEndsEverything(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		var erased []auth.ErasedUser
		r := New(t, b, func(c *auth.Config) {
			c.Hooks.Erase = func(_ context.Context, u auth.ErasedUser) error { erased = append(erased, u); return nil }
		})
		me, other := r.SignUp(Email), r.SignIn(Email)
		id, client := me.User.ID, r.HTTP().Bearer(me)
		Is(t, r.Check(other), nil)
		client.Call("DELETE /account", nil).Want(422, "VALIDATION_FAILED")
		client.Call("DELETE /account", JSON{"password": "Wrong-Guess-1"}).Want(401, "INVALID_CREDENTIALS")
		client.Call("DELETE /account", JSON{"password": Password}).Want(204)

		Is(t, r.Check(other), autherr.ErrInvalidToken)
		Is(t, Err(r.Renew(other)), autherr.ErrInvalidToken)
		Is(t, r.Try(Email, Password), autherr.ErrInvalidCredentials)
		Is(t, Err(r.Users().Get(r.Ctx, id)), autherr.ErrNotFound)
		Is(t, r.Users().Enable(r.Ctx, id), autherr.ErrNotFound)
		Equal(t, len(Must(r.Users().List(r.Ctx, auth.Page{})).Users), 0)
		Equal(t, fmt.Sprint(erased), fmt.Sprint([]auth.ErasedUser{{ID: id}}))
		Equal(t, r.SignUp(Email).User.ID != id, true)

		r.Clock.Advance(30*Day - time.Second)
		Is(t, r.Sweep(r.Ctx), nil)
		Must(b.Store.Users.Get(r.Ctx, id))
		r.Clock.Advance(time.Second)
		Is(t, r.Sweep(r.Ctx), nil)
		Is(t, Err(b.Store.Users.Get(r.Ctx, id)), store.ErrNotFound)
		Equal(t, len(erased), 1)
		Equal(t, len(Must(b.Store.Jobs.Claim(r.Ctx, r.Clock.Now().Add(999*Day), r.Clock.Now().Add(1000*Day), 9))), 0)
	})
}

func TestAUserWithNoPasswordNeedsARecentProofToDeleteTheirAccount(t *testing.T) {
	r := New(t, Memory(), Messaging, func(c *auth.Config) { c.Passwordless.SignUpByEmail = true })
	signIn := func() Client {
		r.HTTP().Call("POST /magic-link", JSON{"email": Email}).Want(202)
		return r.HTTP().Bearer(r.HTTP().Call("POST /magic-link/verify", JSON{"token": r.Link(Email, "magic_link")}).Want(200).Tokens())
	}
	client := signIn()
	r.Clock.Advance(11 * time.Minute)
	client.Call("DELETE /account", nil).Want(403, "REAUTH_REQUIRED")
	signIn().Call("DELETE /account", nil).Want(204)
}

// keyedRecords counts what the stores hold under keyed names.
func keyedRecords(r *Rig) int {
	if client := r.Backend.Redis; client != nil {
		return len(Must(client.Keys(r.Ctx, r.Backend.RedisPrefix+"*").Result()))
	}
	var n int
	Must(0, r.Backend.Pool.QueryRow(r.Ctx, `SELECT (SELECT count(*) FROM lintel.counters) + (SELECT count(*) FROM lintel.challenges)
		+ (SELECT count(*) FROM lintel.sessions)`).Scan(&n))
	return n
}

func TestAfterErasureEvenTheSecretRecoversNothing(t *testing.T) {
	t.Parallel()
	for name, backend := range map[string]func(testing.TB) Backend{"postgres": Postgres, "redis": Redis} {
		t.Run(name, func(t *testing.T) {
			const phone = "+628123456789"
			b := backend(t)
			r := New(t, b, Messaging, Limited, func(c *auth.Config) { c.PlainProfiles = name == "postgres" })
			ctx := ClientAt(r, Home, Firefox)
			victim := r.SignUp("ola@example.test").User.ID
			before := keyedRecords(r)

			id := Must(r.Register(r.Ctx, auth.Registration{Email: Email, Username: "mira", Phone: phone, FullName: "Mira V", Password: Password})).Tokens.User.ID
			Is(t, r.Users().SetRole(ctx, id, "admin"), nil)
			me := r.SignIn(Email)
			Is(t, r.Users().As(r.Claims(me)).Unlock(ctx, victim), nil)
			Is(t, r.Audit().Record(ctx, auth.NewEvent{Type: "app.note", UserID: id, Personal: map[string]string{"name": "Mira V"}}), nil)
			Must(r.Recovery().RequestReset(r.Ctx, Email))
			Must(r.Passwordless().SendLink(r.Ctx, Email))
			Must(r.Passwordless().SendCode(r.Ctx, auth.CodeRequest{Email: Email}))
			readable := func() string {
				text := fmt.Sprint(Listed(r.Node(), auth.EventQuery{}))
				return fmt.Sprint(strings.Contains(text, Home), strings.Contains(text, Firefox), strings.Contains(text, "Mira V"))
			}
			Equal(t, readable(), "true true true")
			Equal(t, keyedRecords(r) > before+5, true)

			Is(t, r.Users().Delete(ctx, id), nil)
			Equal(t, readable(), "false false false")
			left := Must(b.Store.Users.Get(r.Ctx, id))
			left.CreatedAt, left.UpdatedAt, left.Generation = time.Time{}, time.Time{}, 0
			if !reflect.DeepEqual(left, store.User{ID: id, Disabled: true}) {
				t.Errorf("the row still holds %+v", left)
			}
			Equal(t, keyedRecords(r), before+3) // the counts of notices, sign-ins and changes, which are named after IDs
			for _, job := range Must(b.Store.Jobs.Claim(r.Ctx, r.Clock.Now().Add(99*Day), r.Clock.Now().Add(100*Day), 9)) {
				Equal(t, len(job.Data), 0)
			}
			Is(t, r.Audit().Flush(r.Ctx), nil)
			Equal(t, Verdict(r, ""), fmt.Sprint("intact ", len(r.Events())))
		})
	}
}

func TestAnErasureThatFailsChangesNothing(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b)
		me := r.SignUp(Email)
		r.Faults.Break("Jobs.Put")
		Is(t, r.Users().Delete(r.Ctx, me.User.ID), autherr.ErrUnavailable)
		r.Faults.Mend()
		Is(t, r.Check(me), nil)
		r.SignIn(Email)
		Equal(t, len(r.Events("user.deleted")), 0)
	})
}

func TestAnotherNodeFinishesAnErasureAfterACrash(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		calls, failure := 0, errors.New("the host's database is down")
		r := New(t, b, func(c *auth.Config) {
			c.Hooks.Erase = func(context.Context, auth.ErasedUser) error {
				if calls++; calls == 1 {
					return failure
				}
				return nil
			}
		})
		other, me := r.Node(), r.SignUp(Email)
		// The first call after the commit is where this node dies.
		r.Faults.Break("Tokens.DeleteAll")
		Is(t, r.Users().Delete(r.Ctx, me.User.ID), nil)
		Is(t, other.Check(me), autherr.ErrInvalidToken)
		Equal(t, calls, 0)

		for _, want := range []error{failure, nil, nil} {
			r.Clock.Advance(5 * time.Minute)
			Is(t, other.Sweep(r.Ctx), want)
		}
		Equal(t, calls, 2)
		Equal(t, len(Must(b.Store.Tokens.List(r.Ctx, store.SessionQuery{UserID: me.User.ID, Limit: 9, Now: r.Clock.Now()}))), 0)
	})
}

func TestSignInsThatRaceAnErasureLeaveNoSession(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b)
		id, tokens := r.SignUp(Email).User.ID, make([]*auth.Tokens, 8)
		Race(10, func(i int) (err error) {
			if i >= len(tokens) {
				return r.Users().Delete(r.Ctx, id)
			}
			tokens[i], err = LoginFrom(r.Ctx, r, Password)
			return err
		})
		Equal(t, len(r.Events("user.deleted")), 1)
		for _, got := range tokens {
			if got != nil {
				Is(t, r.Check(got), autherr.ErrInvalidToken)
			}
		}
	})
}
