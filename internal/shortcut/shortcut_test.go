package shortcut_test

import (
	"context"
	"reflect"
	"testing"
	"time"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/internal/shortcut"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/store"
)

func TestTheJoinedReadAnswersAsThePlainOneDoes(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b, func(c *auth.Config) { c.Sessions.Lifetime.Idle = time.Hour })
		me, ended, orphan := r.SignUp(Email), r.SignIn(Email), r.SignUp("ola@example.test")
		Must(r.Renew(me))
		Is(t, b.Store.Users.Delete(r.Ctx, orphan.User.ID), nil)
		now := r.Clock.Now()
		if b.Redis == nil {
			Is(t, b.Store.Tokens.Delete(r.Ctx, me.User.ID, ended.SessionID, now), nil)
		} else { // as when a snapshot has brought it back
			Is(t, b.Store.Tombstones.Add(r.Ctx, "session:"+ended.SessionID, now.Add(time.Hour)), nil)
		}
		if sessions, ok := b.Store.Tokens.(shortcut.Sessions); b.Pool != nil {
			Equal(t, ok && sessions.JoinSessions(b.Store.Users) != nil, true)
		}

		read := shortcut.Of(b.Store).Read
		u, s, err := read(r.Ctx, me.User.ID, me.SessionID, now)
		Is(t, err, nil)
		Equal(t, reflect.DeepEqual(u, Must(b.Store.Users.Get(r.Ctx, me.User.ID))), true)
		Equal(t, reflect.DeepEqual(s, Must(b.Store.Tokens.Get(r.Ctx, me.User.ID, me.SessionID, now))), true)
		for _, c := range []struct {
			user, session string
			at            time.Time
		}{
			{me.User.ID, ended.SessionID, now}, {me.User.ID, orphan.SessionID, now}, {orphan.User.ID, orphan.SessionID, now},
			{me.User.ID, me.SessionID, s.ExpiresAt}, {"x", me.SessionID, now}, {me.User.ID, "x", now},
		} {
			_, _, err := read(r.Ctx, c.user, c.session, c.at)
			Is(t, err, store.ErrNotFound)
		}

		update := shortcut.Of(b.Store).Update
		s.Version++
		Is(t, update(r.Ctx, s, now), nil)
		Is(t, update(r.Ctx, s, now), store.ErrConflict)
		s.ID, s.Version = ended.SessionID, 2
		_ = update(r.Ctx, s, now) // whatever it answers, the session stays ended
		_, _, err = read(r.Ctx, me.User.ID, ended.SessionID, now)
		Is(t, err, store.ErrNotFound)

		b.Store.Users = hostUsers{b.Store.Users}
		_, _, err = shortcut.Of(b.Store).Read(r.Ctx, me.User.ID, me.SessionID, now)
		Is(t, err, ErrDown)
	})
}

type hostUsers struct{ store.UserStore }

func (hostUsers) Get(context.Context, string) (store.User, error) { return store.User{}, ErrDown }
