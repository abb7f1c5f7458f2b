package postgres_test

import (
	"context"
	"testing"
	"time"

	"github.com/lintel-auth/auth/internal/testkit/testenv"
	"github.com/lintel-auth/auth/store"
	"github.com/lintel-auth/auth/store/postgres"
)

func TestARefreshTouchesNoIndex(t *testing.T) {
	t.Parallel()
	s, session := setUp(t, testenv.Postgres(t), postgres.Options{}), newSession()
	must(t, s.Tokens.Create(t.Context(), session, noon()))
	session.Version, session.ExpiresAt = 2, session.ExpiresAt.Add(time.Hour)
	var heapOnly int
	must(t, s.Tx.InTx(t.Context(), func(ctx context.Context) error {
		must(t, s.Tokens.Update(ctx, session, noon()))
		tx, _ := postgres.Tx(ctx)
		return tx.QueryRow(ctx, `SELECT pg_stat_get_xact_tuples_hot_updated('lintel.sessions'::regclass)`).Scan(&heapOnly)
	}))
	if heapOnly != 1 {
		t.Errorf("%d heap-only updates, want 1", heapOnly)
	}
}

func TestSweepFollowsAnExpiryThatMoved(t *testing.T) {
	t.Parallel()
	for name, by := range map[string]time.Duration{"later": time.Hour, "earlier": -time.Minute} {
		t.Run(name, func(t *testing.T) {
			pool, session := testenv.Postgres(t), newSession()
			s := setUp(t, pool, postgres.Options{})
			must(t, s.Tokens.Create(t.Context(), session, noon()))
			session.Version, session.ExpiresAt = 2, session.ExpiresAt.Add(by)
			must(t, s.Tokens.Update(t.Context(), session, noon()))
			left := func(now time.Time) int {
				_, err := s.Sweeper.Sweep(t.Context(), now, 1)
				must(t, err)
				if more, err := s.Sweeper.Sweep(t.Context(), now, 1); more || err != nil {
					t.Errorf("second sweep: more = %t, error = %v", more, err)
				}
				return queryInt(t, pool, `SELECT count(*) FROM lintel.sessions`)
			}
			if left(session.ExpiresAt.Add(-time.Microsecond)) != 1 {
				t.Error("swept a live session")
			}
			if left(session.ExpiresAt) != 0 {
				t.Error("kept an expired session")
			}
		})
	}
}

func TestSweepPassesOverLockedRows(t *testing.T) {
	t.Parallel()
	pool := testenv.Postgres(t)
	s := setUp(t, pool, postgres.Options{})
	for _, key := range []string{"locked", "free"} {
		must(t, s.Challenges.Put(t.Context(), store.Challenge{Key: key, ExpiresAt: noon()}, noon()))
	}
	must(t, s.Tx.InTx(t.Context(), func(ctx context.Context) error {
		must(t, s.Challenges.Put(ctx, store.Challenge{Key: "locked", ExpiresAt: noon().Add(time.Hour)}, noon()))
		_, err := s.Sweeper.Sweep(t.Context(), noon(), 10)
		return err
	}))
	if n := queryInt(t, pool, `SELECT count(*) FROM lintel.challenges`); n != 1 {
		t.Errorf("%d challenges left, want 1", n)
	}
	_, err := s.Challenges.Get(t.Context(), "locked", noon())
	must(t, err)
}
