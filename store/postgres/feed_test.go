package postgres_test

import (
	"context"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/lintel-auth/auth/internal/testkit/testenv"
	"github.com/lintel-auth/auth/store"
	"github.com/lintel-auth/auth/store/postgres"
)

func cursorOf(tb testing.TB, s store.Store) string {
	tb.Helper()
	page, err := s.Feed.Read(tb.Context(), "")
	must(tb, err)
	return page.Cursor
}

// wantFeed reads from cursor, and returns the next one.
func wantFeed(t *testing.T, s store.Store, cursor string, want ...string) string {
	t.Helper()
	page, err := s.Feed.Read(t.Context(), cursor)
	must(t, err)
	slices.Sort(page.Subjects)
	if page.Reset || !slices.Equal(page.Subjects, want) {
		t.Fatalf("feed gave %q (reset: %t), want %q", page.Subjects, page.Reset, want)
	}
	return page.Cursor
}

// wantReset also checks that the feed goes on from the reset.
func wantReset(t *testing.T, s store.Store, cursor string) {
	t.Helper()
	page, err := s.Feed.Read(t.Context(), cursor)
	must(t, err)
	if !page.Reset {
		t.Fatalf("cursor %q gave no reset", cursor)
	}
	must(t, s.Feed.Publish(t.Context(), "after the reset", noon()))
	wantFeed(t, s, page.Cursor, "after the reset")
}

func TestFeedMissesNothingThatCommitsOutOfOrder(t *testing.T) {
	t.Parallel()
	s := setUp(t, testenv.Postgres(t), postgres.Options{})
	cursor := cursorOf(t, s)
	must(t, s.Tx.InTx(t.Context(), func(first context.Context) error {
		must(t, s.Feed.Publish(first, "first", noon()))
		must(t, s.Tx.InTx(t.Context(), func(second context.Context) error {
			must(t, s.Feed.Publish(second, "second", noon()))
			must(t, s.Feed.Publish(t.Context(), "third", noon()))
			cursor = wantFeed(t, s, cursor, "third")
			return nil
		}))
		cursor = wantFeed(t, s, cursor, "second")
		cursor = wantFeed(t, s, cursor)
		return s.Feed.Publish(first, "first again", noon())
	}))
	cursor = wantFeed(t, s, cursor, "first", "first again")
	wantFeed(t, s, cursor)
}

func TestFeedReadInsideATransactionLosesNoneOfItsEntries(t *testing.T) {
	t.Parallel()
	s := setUp(t, testenv.Postgres(t), postgres.Options{})
	cursor := cursorOf(t, s)
	must(t, s.Tx.InTx(t.Context(), func(ctx context.Context) error {
		must(t, s.Feed.Publish(ctx, "before", noon()))
		must(t, s.Feed.Publish(t.Context(), "other", noon()))
		page, err := s.Feed.Read(ctx, cursor)
		must(t, err)
		cursor = page.Cursor
		return s.Feed.Publish(ctx, "after", noon())
	}))
	wantFeed(t, s, cursor, "after", "before")
}

func TestFeedResetsOnACursorThatItCannotTrust(t *testing.T) {
	t.Parallel()
	pool := testenv.Postgres(t)
	s := setUp(t, pool, postgres.Options{})
	history := strings.SplitN(cursorOf(t, s), ":", 5)[4]
	wantFeed(t, s, "pg1:3:5:3,4:"+history) // so the cases below fail for the reason that they name
	for name, cursor := range map[string]string{
		"empty":            "",
		"garbled":          "\x00\xff'",
		"later format":     "pg2:3:5:3,4:" + history,
		"bad running list": "pg1:3:5:3,}:" + history,
		"octal":            "pg1:3:09::" + history,
		"xmin above xmax":  "pg1:5:3::" + history,
		"from the future":  "pg1:3:99999999999::" + history,
		"other schema":     cursorOf(t, setUp(t, pool, postgres.Options{Schema: "other"})),
		"other database":   cursorOf(t, setUp(t, testenv.Postgres(t), postgres.Options{})),
	} {
		t.Run(name, func(t *testing.T) { wantReset(t, s, cursor) })
	}
}

func TestFeedResetsInPlaceOfMoreThanTenThousandEntries(t *testing.T) {
	t.Parallel()
	pool := testenv.Postgres(t)
	s := setUp(t, pool, postgres.Options{})
	const fill = `INSERT INTO lintel.feed (subject, expires_at) SELECT 'x', now() FROM generate_series(1, $1::int)`
	cursor := cursorOf(t, s)
	execute(t, pool, fill, 10_000)
	cursor = wantFeed(t, s, cursor, slices.Repeat([]string{"x"}, 10_000)...)
	execute(t, pool, fill, 10_001)
	wantReset(t, s, cursor)
}

func TestFeedIgnoresRowsRestoredFromAServerWithHigherIDs(t *testing.T) {
	t.Parallel()
	pool := testenv.Postgres(t)
	s := setUp(t, pool, postgres.Options{})
	cursor := cursorOf(t, s)
	execute(t, pool, `INSERT INTO lintel.feed (xid, subject, expires_at) VALUES ('99999999999', 'restored', now())`)
	wantFeed(t, s, cursor)
}

func TestACrashKeepsUsersAndResetsTheFeed(t *testing.T) {
	t.Parallel()
	server := testenv.StartPostgres(t)
	s := setUp(t, connect(t, server.URL), postgres.Options{})
	killBackend := func() {
		// The postmaster then restarts every backend, and itself lives on.
		conn, err := pgx.Connect(t.Context(), server.URL)
		must(t, err)
		defer func() { _ = conn.Close(t.Context()) }()
		backend, err := os.FindProcess(int(conn.PgConn().PID()))
		must(t, err)
		witness := connect(t, server.URL)
		must(t, witness.Ping(t.Context()))
		must(t, backend.Kill())
		eventually(t, "the other backends to end", func() bool { return witness.Ping(t.Context()) != nil })
	}
	for _, crash := range []func(){server.Restart, killBackend} {
		u := newUser()
		must(t, s.Users.Create(t.Context(), u))
		cursor := cursorOf(t, s)
		crash()
		eventually(t, "the user to be back", func() bool {
			_, err := s.Users.Get(t.Context(), u.ID)
			return err == nil
		})
		wantReset(t, s, cursor)
	}
}
