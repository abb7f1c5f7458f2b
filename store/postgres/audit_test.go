package postgres_test

import (
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/lintel-auth/auth/internal/testkit/testenv"
	"github.com/lintel-auth/auth/store"
	"github.com/lintel-auth/auth/store/postgres"
)

// fillAudit makes 20,000 events, one a second up to noon. The last 2,000 are pending,
// and "admin" caused one in ten. There are 5,000 jobs, half of them due, and 5,000
// users with two attachments each.
const fillAudit = `
	CREATE FUNCTION id(n int) RETURNS uuid LANGUAGE sql AS $$ SELECT md5(n::text)::uuid $$;
	CREATE FUNCTION noon(seconds int) RETURNS timestamptz LANGUAGE sql AS $$
		SELECT '2030-01-02 12:00Z'::timestamptz + seconds * interval '1s' $$;
	INSERT INTO lintel.events (id, type, at, realm, user_id, actor_id, failed, details, position)
		SELECT id(n), CASE n % 2 WHEN 0 THEN 'login' ELSE 'logout' END, noon(n - 20000), '', id(n % 5000),
			CASE n % 10 WHEN 0 THEN 'admin' ELSE id(n % 5000)::text END, false, '', CASE WHEN n <= 18000 THEN n END
		FROM generate_series(1, 20000) n;
	INSERT INTO lintel.jobs SELECT id(n), 'erase', '', noon(n - 2500) FROM generate_series(1, 5000) n;
	INSERT INTO lintel.attachments SELECT id(n % 5000), id(n), 'passkey', 'index' || n FROM generate_series(1, 10000) n;
	ANALYZE`

func TestAuditQueriesReadFewRows(t *testing.T) {
	t.Parallel()
	const user = "c4ca4238-a0b9-2382-0dcc-509a6f75849b" // id(1)
	pool := testenv.Postgres(t)
	s := setUp(t, pool, postgres.Options{Timeout: time.Minute})
	execute(t, pool, fillAudit)
	must(t, s.Tx.InTx(t.Context(), func(ctx context.Context) error {
		m := newMeter(ctx, t)
		byActor := func(actor string) int {
			return length(s.Events.List(ctx, store.EventQuery{ActorID: actor, Limit: 5}))(t)
		}
		m.check("a busy actor", byActor("admin"), 5)
		m.check("a quiet actor", byActor(user), 4)
		m.check("an unknown actor", byActor("nobody"), 0)
		n, err := s.Log.CountUsers(ctx, "login", noon().Add(-time.Minute))
		must(t, err)
		m.check("active users", n, 31)

		pending, err := s.Log.Pending(ctx, 5)
		must(t, err)
		m.check("pending events", len(pending), 5)
		var places []store.Placement
		for i, e := range pending {
			places = append(places, store.Placement{ID: e.ID, Position: int64(18001 + i)})
		}
		must(t, s.Log.Place(ctx, places))
		m.cheap("placing", 5)
		m.check("the start of the chain", length(s.Log.Read(ctx, 0, 5))(t), 5)
		m.check("the end of the chain", length(s.Log.Read(ctx, 18003, 500))(t), 2)
		must(t, s.Log.Trim(ctx, 5))
		m.cheap("trimming", 5)

		m.check("due jobs", length(s.Jobs.Claim(ctx, noon(), noon().Add(time.Hour), 5))(t), 5)
		m.check("no due jobs", length(s.Jobs.Claim(ctx, noon().Add(-time.Hour), noon(), 5))(t), 0)

		m.check("attachments", length(s.Attachments.List(ctx, store.AttachmentQuery{UserID: user, Kind: "passkey", Limit: 5}))(t), 2)
		a, err := s.Attachments.Find(ctx, "index1")
		must(t, errors.Join(err, s.Attachments.Put(ctx, a), s.Attachments.Delete(ctx, user, a.ID),
			s.Attachments.DeleteAll(ctx, user, ""), s.Jobs.Delete(ctx, user, "erase")))
		m.cheap("calls on one user", 5)
		return nil
	}))
}

func TestClaimPassesOverLockedJobs(t *testing.T) {
	t.Parallel()
	s := setUp(t, testenv.Postgres(t), postgres.Options{})
	locked, free := store.Job{UserID: newID(), DueAt: noon().Add(-time.Hour)}, store.Job{UserID: newID(), DueAt: noon()}
	must(t, errors.Join(s.Jobs.Put(t.Context(), locked), s.Jobs.Put(t.Context(), free)))
	must(t, s.Tx.InTx(t.Context(), func(ctx context.Context) error {
		must(t, s.Jobs.Delete(ctx, locked.UserID, ""))
		got, err := s.Jobs.Claim(t.Context(), noon(), noon().Add(time.Hour), 1)
		if len(got) != 1 || got[0].UserID != free.UserID {
			t.Errorf("claimed %v, want the job that is free", got)
		}
		return err
	}))
}

func TestAMalformedIDNamesNoEventJobOrAttachment(t *testing.T) {
	t.Parallel()
	ctx, s, id := t.Context(), setUp(t, testenv.Postgres(t), postgres.Options{}), "abcdef00-0000-4000-8000-000000000000"
	must(t, errors.Join(s.Events.Append(ctx, store.Event{ID: id}), s.Jobs.Put(ctx, store.Job{UserID: id, DueAt: noon()}),
		s.Attachments.Put(ctx, store.Attachment{ID: id, UserID: id})))
	list := func(user, after string) int {
		return length(s.Attachments.List(ctx, store.AttachmentQuery{UserID: user, After: after, Limit: 1}))(t)
	}
	for _, bad := range []string{"x", strings.ToUpper(id)} {
		wantErr(t, s.Log.Place(ctx, []store.Placement{{ID: bad, Position: 1}}), store.ErrConflict)
		wantErr(t, s.Attachments.Delete(ctx, bad, id), store.ErrNotFound)
		wantErr(t, s.Attachments.Delete(ctx, id, bad), store.ErrNotFound)
		must(t, errors.Join(s.Attachments.DeleteAll(ctx, bad, ""), s.Jobs.Delete(ctx, bad, "")))
		if n := list(bad, "") + list(id, bad); n != 0 {
			t.Errorf("%q found %d attachments", bad, n)
		}
	}
	if n := list(id, "") + length(s.Jobs.Claim(ctx, noon(), noon().Add(time.Hour), 1))(t); n != 2 {
		t.Errorf("%d records are left, want 2", n)
	}
}
