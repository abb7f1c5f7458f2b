package postgres_test

import (
	"crypto/sha256"
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/google/uuid"

	"github.com/lintel-auth/auth/internal/testkit/testenv"
	"github.com/lintel-auth/auth/store"
	"github.com/lintel-auth/auth/store/postgres"
)

// fillTables gives row i the ID rowID(i), and a time i seconds after noon.
const fillTables = `
CREATE TEMP VIEW src AS SELECT i, lpad(to_hex(i), 32, '0')::uuid AS id, encode(sha256(i::text::bytea), 'hex') AS hash,
	timestamptz '2030-01-02 12:00Z' + i * interval '1s' AS at, repeat('x', 200)::bytea AS sealed FROM generate_series(1, %d) i;
INSERT INTO lintel.users SELECT id, '', hash, NULL, NULL, NULL, hash, '', '', '', '', '', false, NULL, sealed,
	'user', true, false, false, 0, '', 0, at, at, NULL FROM src;
INSERT INTO lintel.sessions SELECT id, id, 1, 0, at, at, at, 0, at, sealed FROM src;
INSERT INTO lintel.counters SELECT hash, 1, at, true FROM src;
INSERT INTO lintel.feed (subject, expires_at) SELECT id, at FROM src;
INSERT INTO lintel.events (id, type, at, realm, user_id, tenant_id, failed, details)
	SELECT id, CASE WHEN i %% 1000 = 0 THEN 'rare' ELSE 'common' END, at, '', id, i %% 100, false, '' FROM src;
ANALYZE`

func rowID(i int) string { return uuid.MustParse(fmt.Sprintf("%032x", i)).String() }

func rowHash(i int) string { return fmt.Sprintf("%x", sha256.Sum256(fmt.Append(nil, i))) }

// BenchmarkGrowth reports how much longer each call takes on a million rows than
// on a hundred thousand. It alternates between the two, so that noise hits both.
func BenchmarkGrowth(b *testing.B) {
	type sized struct {
		store.Store
		rows   int
		cursor string
	}
	stores := []*sized{{rows: 100_000}, {rows: 1_000_000}}
	for _, s := range stores {
		pool := testenv.Postgres(b)
		s.Store = setUp(b, pool, postgres.Options{})
		execute(b, pool, fmt.Sprintf(fillTables, s.rows))
		s.cursor = cursorOf(b, s.Store)
	}
	ctx, now := b.Context(), noon()
	events := func(s *sized, q store.EventQuery) error {
		q.Limit = 50
		return errOf(s.Events.List(ctx, q))
	}
	for _, c := range []struct {
		name string
		call func(s *sized, row int) error
	}{
		{"FindUser", func(s *sized, i int) error { return errOf(s.Users.Find(ctx, rowHash(i))) }},
		{"ListUsers", func(s *sized, i int) error {
			return errOf(s.Users.List(ctx, store.UserQuery{After: rowID(i), Limit: 50}))
		}},
		{"Refresh", func(s *sized, i int) error {
			session, err := s.Tokens.Get(ctx, rowID(i), rowID(i), now)
			must(b, err)
			session.Version, session.ExpiresAt = session.Version+1, session.ExpiresAt.Add(time.Hour)
			return s.Tokens.Update(ctx, session, now)
		}},
		{"ListSessions", func(s *sized, i int) error {
			return errOf(s.Tokens.List(ctx, store.SessionQuery{UserID: rowID(i), Limit: 50, Now: now}))
		}},
		{"TakeCounter", func(s *sized, i int) error {
			_, _, err := s.Counters.Take(ctx, store.Attempt{Key: rowHash(i), Limit: 5, Window: time.Minute, Now: now})
			return err
		}},
		{"Events", func(s *sized, _ int) error { return events(s, store.EventQuery{}) }},
		{"EventsOfUser", func(s *sized, i int) error { return events(s, store.EventQuery{UserID: rowID(i)}) }},
		{"EventsOfTenant", func(s *sized, _ int) error { return events(s, store.EventQuery{TenantID: "7"}) }},
		{"EventsOfRareType", func(s *sized, _ int) error { return events(s, store.EventQuery{Types: []string{"rare"}}) }},
		{"EventsOfAnHour", func(s *sized, i int) error {
			since := now.Add(time.Duration(i) * time.Second)
			return events(s, store.EventQuery{Since: since, Until: since.Add(time.Hour)})
		}},
		{"ReadFeed", func(s *sized, _ int) error {
			page, err := s.Feed.Read(ctx, s.cursor)
			s.cursor = page.Cursor
			return err
		}},
		{"Sweep", func(s *sized, _ int) error { return errOf(s.Sweeper.Sweep(ctx, now.Add(24*time.Hour), 10)) }},
	} {
		b.Run(c.name, func(b *testing.B) {
			random := rand.New(rand.NewPCG(1, 2))
			var spent [2]time.Duration
			for b.Loop() {
				for i, s := range stores {
					start := time.Now()
					must(b, c.call(s, 1+random.IntN(s.rows)))
					spent[i] += time.Since(start)
				}
			}
			b.ReportMetric(float64(spent[1])/float64(spent[0]), "1M/100k")
		})
	}
}

func errOf[T any](_ T, err error) error { return err }
