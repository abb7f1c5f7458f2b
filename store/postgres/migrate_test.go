package postgres_test

import (
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/lintel-auth/auth/internal/testkit/testenv"
	"github.com/lintel-auth/auth/store/postgres"
)

func migrations(t *testing.T, o postgres.Options) []postgres.Migration {
	t.Helper()
	list, err := postgres.Migrations(o)
	must(t, err)
	return list
}

func TestMigrationVersionsMatchTheirFileNames(t *testing.T) {
	t.Parallel()
	list := migrations(t, postgres.Options{})
	if len(list) == 0 {
		t.Fatal("no migrations")
	}
	for _, m := range list {
		_, err := os.Stat(fmt.Sprintf("migrations/%04d_%s.sql", m.Version, m.Name))
		must(t, err)
	}
}

func TestThreeReplicasMigrateAtOnce(t *testing.T) {
	t.Parallel()
	for name, route := range map[string]func(testing.TB, string) string{
		"directly": func(_ testing.TB, url string) string { return url },
		"through PgBouncer": func(tb testing.TB, url string) string {
			return with(tb, testenv.PgBouncer(tb, url), "default_query_exec_mode", "exec")
		},
	} {
		t.Run(name, func(t *testing.T) {
			direct := testenv.PostgresURL(t)
			url, admin := route(t, direct), connect(t, direct)

			// Stall the first replica in its DDL until the others queue behind it.
			stall, err := admin.Begin(t.Context())
			must(t, err)
			defer func() { _ = stall.Rollback(t.Context()) }()
			_, err = stall.Exec(t.Context(), `CREATE SCHEMA lintel`)
			must(t, err)

			var replicas sync.WaitGroup
			for range 3 {
				s := postgres.New(connect(t, url), postgres.Options{})
				replicas.Go(func() {
					wantErr(t, s.Setup(t.Context()), nil)
					wantErr(t, s.Users.Create(t.Context(), newUser()), nil)
				})
			}
			eventually(t, "all three to wait", func() bool { return queryInt(t, admin, countLockWaits) == 3 })
			must(t, stall.Rollback(t.Context()))
			replicas.Wait()
			if got, want := queryInt(t, admin, `SELECT count(*) FROM lintel.lintel_migrations`), len(migrations(t, postgres.Options{})); got != want {
				t.Errorf("%d migrations recorded, want %d", got, want)
			}
		})
	}
}

const countLockWaits = `SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'`

func TestAMigrationMayOutlastTheTimeout(t *testing.T) {
	t.Parallel()
	pool := testenv.Postgres(t)
	stall, err := pool.Begin(t.Context())
	must(t, err)
	defer func() { _ = stall.Rollback(t.Context()) }()
	_, err = stall.Exec(t.Context(), `CREATE SCHEMA lintel`)
	must(t, err)

	done := make(chan error, 1)
	go func() { done <- postgres.Migrate(t.Context(), pool, postgres.Options{Timeout: 2 * time.Second}) }()
	eventually(t, "the migration to pass the timeout", func() bool {
		return len(done) > 0 || queryInt(t, pool, countLockWaits+` AND query_start < now() - interval '2.2s'`) == 1
	})
	must(t, stall.Rollback(t.Context()))
	must(t, <-done)
}

func TestManualMigrationsApplyWithPsql(t *testing.T) {
	t.Parallel()
	url, psql := testenv.PostgresURL(t), testenv.Binary(t, "psql")
	pool, o := connect(t, url), postgres.Options{Schema: "My-auth", ManualMigrations: true}
	s := postgres.New(pool, o)
	wantMention(t, s.Setup(t.Context()), `"My-auth" is at version 0`, "postgres.Migrate")
	if queryInt(t, pool, `SELECT count(*) FROM pg_namespace WHERE nspname = 'My-auth'`) != 0 {
		t.Error("Setup created the schema")
	}
	for _, m := range migrations(t, o) {
		cmd := exec.Command(psql, "-X", "--single-transaction", "-v", "ON_ERROR_STOP=1", "-f", "-", url)
		cmd.Stdin = strings.NewReader(m.SQL)
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Fatalf("psql: %v\n%s", err, out)
		}
	}
	must(t, s.Setup(t.Context()))
	must(t, s.Users.Create(t.Context(), newUser()))
	must(t, postgres.Migrate(t.Context(), pool, o))
}

func TestAFailedMigrationLeavesNothingBehind(t *testing.T) {
	t.Parallel()
	pool := testenv.Postgres(t)
	execute(t, pool, `CREATE TABLE public.events (id int)`)
	wantMention(t, postgres.Migrate(t.Context(), pool, postgres.Options{Schema: "public"}), "migration 1", `"events" already exists`)
	if n := queryInt(t, pool, `SELECT count(*) FROM pg_tables WHERE schemaname = 'public'`); n != 1 {
		t.Errorf("%d tables, want only the host's", n)
	}
}

func TestANewerSchemaIsRefused(t *testing.T) {
	t.Parallel()
	pool := testenv.Postgres(t)
	setUp(t, pool, postgres.Options{})
	execute(t, pool, `INSERT INTO lintel.lintel_migrations (version, name) VALUES (9000, 'future')`)
	for _, manual := range []bool{false, true} {
		err := postgres.New(pool, postgres.Options{ManualMigrations: manual}).Setup(t.Context())
		wantMention(t, err, "version 9000, newer than this build", "upgrade")
	}
}

func TestSetupNeedsFewPrivileges(t *testing.T) {
	t.Parallel()
	adminURL := testenv.PostgresURL(t)
	admin, role, password := connect(t, adminURL), "test-"+newID(), newID()
	execute(t, admin, fmt.Sprintf(`CREATE ROLE %q LOGIN PASSWORD '%s'`, role, password))
	defer execute(t, admin, fmt.Sprintf(`DROP OWNED BY %[1]q; DROP ROLE %[1]q`, role))
	u := parseURL(t, adminURL)
	u.User = url.UserPassword(role, password)
	pool := connect(t, u.String())

	t.Run("none to create, on a current schema", func(t *testing.T) {
		wantMention(t, postgres.Migrate(t.Context(), pool, postgres.Options{}), "permission denied")
		setUp(t, admin, postgres.Options{})
		execute(t, admin, fmt.Sprintf(`GRANT USAGE ON SCHEMA lintel TO %[1]q;
			GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA lintel TO %[1]q`, role))
		s := setUp(t, pool, postgres.Options{})
		wantReset(t, s, "")
		useAuditTables(t, s)
		_, err := s.Sweeper.Sweep(t.Context(), noon(), 10)
		must(t, err)
	})
	t.Run("none on the database, in a schema made for it", func(t *testing.T) {
		execute(t, admin, fmt.Sprintf(`CREATE SCHEMA given AUTHORIZATION %q`, role))
		setUp(t, pool, postgres.Options{Schema: "given"})
	})
}

func TestBadOptionsAreNamed(t *testing.T) {
	t.Parallel()
	for _, schema := range []string{`a"b`, "a'b", "a.b", "a b", "a$$b", "a\x00b", "é", "pg_auth", strings.Repeat("a", 64)} {
		o := postgres.Options{Schema: schema, Timeout: -1}
		s := postgres.New(nil, o)
		wantMention(t, s.Setup(t.Context()), "Options.Schema", "Options.Timeout", "pool is nil")
		wantMention(t, s.Users.Update(t.Context(), newID(), nil), "Options.Schema")
		_, err := postgres.Migrations(o)
		wantMention(t, err, "Options.Schema")
	}
}
