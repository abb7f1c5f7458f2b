package postgres_test

import (
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/lintel-auth/auth/internal/testkit/testenv"
	"github.com/lintel-auth/auth/store"
	"github.com/lintel-auth/auth/store/postgres"
)

// fillVersion1 is SQL, since later builds need not be able to write to that schema.
const fillVersion1 = `
	INSERT INTO lintel.users VALUES ('00000000-0000-4000-8000-000000000001', 'shop', 'index', NULL, NULL, NULL,
		'email', '', '', '', '', '', false, 'seed', 'private', 'editor', true, false, false, 3, '', 4,
		'2030-01-02 12:00Z', '2030-01-02 12:00Z', NULL);
	INSERT INTO lintel.sessions VALUES (gen_random_uuid(), gen_random_uuid(), 1, 3, now(), now(), now(), 0, now(), 'private');
	INSERT INTO lintel.challenges VALUES ('key', 'proof', 'private', now());
	INSERT INTO lintel.counters VALUES ('key', 2, now(), true);
	INSERT INTO lintel.tombstones VALUES ('key', now());
	INSERT INTO lintel.keyring VALUES (true, 1, 'wrapped');
	INSERT INTO lintel.events (id, type, at, realm, failed, details) VALUES (gen_random_uuid(), 'user.login', now(), 'shop', false, '{}');
	INSERT INTO lintel.feed (subject, expires_at) VALUES ('subject', now())`

// fillVersion2 adds to fillVersion1.
const fillVersion2 = `
	INSERT INTO lintel.tenants VALUES ('00000000-0000-4000-8000-000000000002', 'shop', 'private', 1, now());
	INSERT INTO lintel.members SELECT t.id, u.id, 'owner', now() FROM lintel.tenants t, lintel.users u;
	INSERT INTO lintel.invitations SELECT gen_random_uuid(), id, 'index', 'proof', 'private', now(), now() FROM lintel.tenants`

func TestAnOlderSchemaUpgradesAndKeepsItsRows(t *testing.T) {
	t.Parallel()
	fills := []string{fillVersion1, fillVersion2}
	for version := 1; version <= len(fills); version++ {
		t.Run(fmt.Sprint("from version ", version), func(t *testing.T) {
			t.Parallel()
			ctx, pool := t.Context(), testenv.Postgres(t)
			for i, m := range migrations(t, postgres.Options{})[:version] {
				execute(t, pool, m.SQL+fills[i])
			}
			dump := dumper(t, pool)
			before := dump()
			wantMention(t, postgres.New(pool, postgres.Options{ManualMigrations: true}).Setup(ctx), fmt.Sprint("is at version ", version))

			s := setUp(t, pool, postgres.Options{})
			setUp(t, pool, postgres.Options{ManualMigrations: true})
			if after := dump(); after != before {
				t.Errorf("rows after the upgrade:\n%v\nbefore:\n%v", after, before)
			}
			u, err := s.Users.Find(ctx, "index")
			must(t, err)
			id := newID()
			must(t, errors.Join(
				s.Tenants.Create(ctx, store.Tenant{ID: id, Realm: u.Realm, CreatedAt: noon()}),
				s.Members.Put(ctx, store.Member{TenantID: id, UserID: u.ID, Role: "owner", JoinedAt: noon()}),
				s.Invitations.Put(ctx, store.Invitation{ID: newID(), TenantID: id, EmailIndex: "other", ExpiresAt: noon().Add(time.Hour)}),
			))
			useAuditTables(t, s, "user.login")
		})
	}
}

// dumper returns a function that prints every row, in the columns that there are now.
func dumper(t *testing.T, pool *pgxpool.Pool) func() string {
	var query string
	must(t, pool.QueryRow(t.Context(), `SELECT string_agg(q, ' || ') FROM (
		SELECT format('(SELECT array_agg(ROW(%s))::text FROM lintel.%I)', string_agg(quote_ident(column_name), ', '), table_name) q
		FROM information_schema.columns WHERE table_schema = 'lintel' AND table_name <> 'lintel_migrations' GROUP BY table_name
	) tables`).Scan(&query))
	return func() (rows string) {
		// An empty table makes it all NULL, which fails to scan.
		must(t, pool.QueryRow(t.Context(), `SELECT `+query).Scan(&rows))
		return rows
	}
}

// useAuditTables writes to each. The older events, given by type, must join the chain first.
func useAuditTables(t *testing.T, s store.Store, older ...string) {
	t.Helper()
	ctx, user := t.Context(), newID()
	must(t, s.Events.Append(ctx, store.Event{ID: newID(), Type: "new", At: noon()}))
	pending, err := s.Log.Pending(ctx, 9)
	must(t, err)
	var types []string
	var places []store.Placement
	for i, e := range pending {
		types, places = append(types, e.Type), append(places, store.Placement{ID: e.ID, Position: int64(i + 1)})
	}
	if want := append(older, "new"); !slices.Equal(types, want) {
		t.Errorf("pending events are %q, want %q", types, want)
	}
	must(t, errors.Join(
		s.Log.Place(ctx, places),
		s.Log.Trim(ctx, 1),
		s.Marks.Update(ctx, "ends", func([]byte) ([]byte, error) { return []byte("value"), nil }),
		s.Jobs.Put(ctx, store.Job{UserID: user, Kind: "erase", DueAt: noon()}),
		s.Attachments.Put(ctx, store.Attachment{ID: newID(), UserID: user, Kind: "passkey", Index: "index"}),
	))
	if n := length(s.Jobs.Claim(ctx, noon(), noon().Add(time.Hour), 9))(t); n != 1 {
		t.Errorf("claimed %d jobs, want 1", n)
	}
}
