package postgres_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/lintel-auth/auth/internal/testkit/testenv"
	"github.com/lintel-auth/auth/store"
	"github.com/lintel-auth/auth/store/postgres"
)

// behindProxy returns a migrated store with a short timeout.
func behindProxy(t *testing.T) (store.Store, *testenv.TCPProxy) {
	t.Helper()
	url := parseURL(t, testenv.PostgresURL(t))
	proxy := testenv.Proxy(t, url.Host)
	url.Host = proxy.Addr
	pool := connect(t, url.String())
	t.Cleanup(proxy.Cut) // or closing the pool waits for the frozen link
	setUp(t, pool, postgres.Options{})
	return postgres.New(pool, postgres.Options{Timeout: time.Second}), proxy
}

func TestAFrozenServerTimesOut(t *testing.T) {
	t.Parallel()
	get := func(ctx context.Context, s store.Store) error {
		_, err := s.Users.Get(ctx, newID())
		return err
	}
	for name, call := range map[string]func(ctx context.Context, s store.Store, freeze func()) error{
		"setup":     func(ctx context.Context, s store.Store, freeze func()) error { freeze(); return s.Setup(ctx) },
		"statement": func(ctx context.Context, s store.Store, freeze func()) error { freeze(); return get(ctx, s) },
		"new connection": func(ctx context.Context, s store.Store, freeze func()) error {
			return s.Tx.InTx(ctx, func(context.Context) error { freeze(); return get(ctx, s) })
		},
		"begin": func(ctx context.Context, s store.Store, freeze func()) error {
			freeze()
			return s.Tx.InTx(ctx, func(context.Context) error { return nil })
		},
		"statement in a transaction": func(ctx context.Context, s store.Store, freeze func()) error {
			return s.Tx.InTx(ctx, func(ctx context.Context) error { freeze(); return get(ctx, s) })
		},
		"commit": func(ctx context.Context, s store.Store, freeze func()) error {
			return s.Tx.InTx(ctx, func(context.Context) error { freeze(); return nil })
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s, proxy := behindProxy(t)
			wantErr(t, call(t.Context(), s, proxy.Freeze), context.DeadlineExceeded)
			proxy.Restore()
			eventually(t, "recovery", func() bool { return errors.Is(get(t.Context(), s), store.ErrNotFound) })
		})
	}
}

func TestALostServerIsAnOutageAndNotAnAnswer(t *testing.T) {
	t.Parallel()
	s, proxy := behindProxy(t)
	proxy.Cut()
	ctx := t.Context()
	_, getErr := s.Tokens.Get(ctx, newID(), newID(), noon())
	_, countErr := s.Counters.Get(ctx, "k", noon())
	_, readErr := s.Feed.Read(ctx, "")
	_, markErr := s.Marks.Get(ctx, "ends")
	_, findErr := s.Attachments.Find(ctx, "index")
	_, claimErr := s.Jobs.Claim(ctx, noon(), noon().Add(time.Hour), 1)
	for i, err := range []error{
		getErr, countErr, readErr, markErr, findErr, claimErr,
		s.Log.Place(ctx, []store.Placement{{ID: newID(), Position: 1}}),
		s.Attachments.Put(ctx, store.Attachment{ID: newID(), UserID: newID()}), s.Attachments.Delete(ctx, newID(), newID()),
		s.Users.Create(ctx, newUser()), s.Tokens.Update(ctx, newSession(), noon()), s.Challenges.Spend(ctx, "k", "p", noon()),
	} {
		if err == nil || errors.Is(err, store.ErrNotFound) || errors.Is(err, store.ErrConflict) {
			t.Errorf("call %d: error = %v, want an outage", i, err)
		}
	}
}

func TestErrorsQuoteNoRowValues(t *testing.T) {
	t.Parallel()
	pool := testenv.Postgres(t)
	s := setUp(t, pool, postgres.Options{})
	execute(t, pool, `ALTER TABLE lintel.users ADD CHECK (email = '')`)
	const private = "mira@example.test"
	inMessage, inDetail := newUser(), newUser()
	inMessage.ID, inDetail.Email = private, private
	for code, u := range map[string]store.User{"22P02": inMessage, "23514": inDetail} {
		err := s.Users.Create(t.Context(), u)
		wantMention(t, err, "create user", code)
		cause, ok := errors.AsType[*pgconn.PgError](err)
		if text := fmt.Sprintf("%v %#v", err, cause); !ok || strings.Contains(text, private) {
			t.Errorf("want a PgError without the value, got %s", text)
		}
	}
}

func TestAMalformedIDMatchesNothing(t *testing.T) {
	t.Parallel()
	s, ctx := setUp(t, testenv.Postgres(t), postgres.Options{}), t.Context()
	u, session := newUser(), newSession()
	u.ID = "abcdefab" + u.ID[8:]
	session.UserID = u.ID
	must(t, errors.Join(s.Users.Create(ctx, u), s.Tokens.Create(ctx, session, noon())))
	for _, id := range []string{"x", "\x00", strings.Repeat("-", 36), strings.ToUpper(u.ID), strings.ReplaceAll(u.ID, "-", "")} {
		_, userErr := s.Users.Get(ctx, id)
		_, sessionErr := s.Tokens.Get(ctx, id, session.ID, noon())
		for _, err := range []error{userErr, sessionErr, s.Users.Update(ctx, id, nil), s.Users.Delete(ctx, id), s.Tokens.Delete(ctx, u.ID, id, noon())} {
			wantErr(t, err, store.ErrNotFound)
		}
		wantErr(t, s.Tokens.Update(ctx, store.Session{UserID: id, ID: session.ID, Version: 2}, noon()), store.ErrConflict)
		users, userErr := s.Users.List(ctx, store.UserQuery{After: id, Limit: 1})
		sessions, sessionErr := s.Tokens.List(ctx, store.SessionQuery{UserID: id, Limit: 1, Now: noon()})
		events, eventErr := s.Events.List(ctx, store.EventQuery{UserID: id, Limit: 1})
		must(t, errors.Join(userErr, sessionErr, eventErr, s.Tokens.DeleteAll(ctx, id, 9, "")))
		if len(users)+len(sessions)+len(events) != 0 {
			t.Errorf("%q matched something", id)
		}
	}
}
