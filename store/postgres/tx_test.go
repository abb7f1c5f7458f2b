package postgres_test

import (
	"context"
	"errors"
	"testing"

	"github.com/lintel-auth/auth/internal/testkit/testenv"
	"github.com/lintel-auth/auth/store"
	"github.com/lintel-auth/auth/store/postgres"
)

func TestAHooksRowsShareTheUsersFate(t *testing.T) {
	t.Parallel()
	pool := testenv.Postgres(t)
	s := setUp(t, pool, postgres.Options{})
	execute(t, pool, `CREATE TABLE profiles (user_id uuid REFERENCES lintel.users)`)
	if _, ok := postgres.Tx(t.Context()); ok {
		t.Error("Tx found a transaction outside one")
	}
	for wantRows, outcome := range []error{errors.New("refused"), nil} {
		u := newUser()
		wantErr(t, s.Tx.InTx(t.Context(), func(ctx context.Context) error {
			must(t, s.Users.Create(ctx, u))
			tx, ok := postgres.Tx(ctx)
			if !ok {
				t.Fatal("no transaction in the context")
			}
			_, err := tx.Exec(ctx, `INSERT INTO profiles VALUES ($1)`, u.ID)
			must(t, err)
			return outcome
		}), outcome)
		for _, table := range []string{"profiles", "lintel.users"} {
			if n := queryInt(t, pool, `SELECT count(*) FROM `+table); n != wantRows {
				t.Errorf("hook returned %v: %s has %d rows, want %d", outcome, table, n, wantRows)
			}
		}
	}
}

func TestAStatementThatAHookLetFailFailsTheCommit(t *testing.T) {
	t.Parallel()
	s, u := setUp(t, testenv.Postgres(t), postgres.Options{}), newUser()
	wantMention(t, s.Tx.InTx(t.Context(), func(ctx context.Context) error {
		must(t, s.Users.Create(ctx, u))
		tx, _ := postgres.Tx(ctx)
		_, _ = tx.Exec(ctx, `SELECT 1/0`)
		return nil
	}), "commit")
	_, err := s.Users.Get(t.Context(), u.ID)
	wantErr(t, err, store.ErrNotFound)
}

func TestStoresKeepOutOfEachOthersTransactions(t *testing.T) {
	t.Parallel()
	pool := testenv.Postgres(t)
	s := setUp(t, pool, postgres.Options{})
	for name, other := range map[string]store.Store{
		"other schema": setUp(t, pool, postgres.Options{Schema: "other"}),
		"other pool":   setUp(t, testenv.Postgres(t), postgres.Options{}),
	} {
		t.Run(name, func(t *testing.T) {
			undo, plain, nested := errors.New("undo"), newUser(), newUser()
			wantErr(t, s.Tx.InTx(t.Context(), func(ctx context.Context) error {
				outer, _ := postgres.Tx(ctx)
				must(t, other.Users.Create(ctx, plain))
				must(t, other.Tx.InTx(ctx, func(ctx context.Context) error {
					must(t, other.Users.Create(ctx, nested))
					return s.Tx.InTx(ctx, func(ctx context.Context) error {
						if tx, _ := postgres.Tx(ctx); tx != outer {
							t.Error("Tx gave the other store's transaction")
						}
						return s.Users.Create(ctx, nested)
					})
				}))
				return undo
			}), undo)
			for _, u := range []store.User{plain, nested} {
				_, err := other.Users.Get(t.Context(), u.ID)
				wantErr(t, err, nil)
				_, err = s.Users.Get(t.Context(), u.ID)
				wantErr(t, err, store.ErrNotFound)
			}
		})
	}
}

func TestRefusalsLeaveATransactionUsable(t *testing.T) {
	t.Parallel()
	s := setUp(t, testenv.Postgres(t), postgres.Options{})
	a, b, refused := newUser(), newUser(), errors.New("refused")
	must(t, s.Tx.InTx(t.Context(), func(ctx context.Context) error {
		must(t, errors.Join(s.Users.Create(ctx, a), s.Users.Create(ctx, b), s.Tombstones.Add(ctx, "k", noon())))
		wantErr(t, s.Users.Create(ctx, a), store.ErrConflict)
		wantErr(t, s.Tombstones.Add(ctx, "k", noon()), store.ErrConflict)
		wantErr(t, s.Users.Update(ctx, a.ID, func(*store.User) error { return refused }), refused)
		wantErr(t, s.Users.Update(ctx, a.ID, func(u *store.User) error {
			u.EmailIndex = b.EmailIndex
			return nil
		}), store.ErrConflict)
		wantErr(t, s.Users.Delete(ctx, "not an ID"), store.ErrNotFound)
		return nil
	}))
	_, err := s.Users.Find(t.Context(), a.EmailIndex)
	must(t, err)
}

func TestCountersWeakenNoOtherCommit(t *testing.T) {
	t.Parallel()
	url := with(t, testenv.PostgresURL(t), "default_transaction_isolation", "serializable")
	pool := connect(t, url)
	s := setUp(t, pool, postgres.Options{})
	// A deferred trigger sees the settings that the commit will use.
	execute(t, pool, `CREATE TABLE commits (flush text, isolation text);
		CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
			INSERT INTO commits VALUES (current_setting('synchronous_commit'), current_setting('transaction_isolation'));
			RETURN NULL; END $$;
		CREATE CONSTRAINT TRIGGER note AFTER INSERT OR UPDATE OR DELETE ON lintel.counters
			INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION note()`)
	threeWrites := func(ctx context.Context) error {
		_, _, err := s.Counters.Take(ctx, store.Attempt{Key: "k", Limit: 5, Window: 1e9, Now: noon()})
		return errors.Join(err, s.Counters.Refund(ctx, "k", noon()), s.Counters.Clear(ctx, "k"))
	}
	must(t, threeWrites(t.Context()))
	if n := queryInt(t, pool, `SELECT count(*) FROM commits WHERE flush = 'off'`); n != 3 {
		t.Errorf("%d lone writes skipped the flush, want 3", n)
	}
	must(t, s.Tx.InTx(t.Context(), threeWrites))
	if n := queryInt(t, pool, `SELECT count(*) FROM commits WHERE flush = 'on' AND isolation = 'read committed'`); n != 3 {
		t.Errorf("%d writes in a transaction were durable and read committed, want 3", n)
	}
}
