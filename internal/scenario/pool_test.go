package scenario_test

import (
	"context"
	"sync"
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/lintel-auth/auth"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/internal/testkit/testenv"
	"github.com/lintel-auth/auth/store/postgres"
)

func TestASignUpHookThatDrainsThePoolIsFreedAndTheLogSaysWhy(t *testing.T) {
	t.Parallel()
	for name, query := range map[string]func(context.Context, *pgxpool.Pool) error{
		"the pool": func(ctx context.Context, pool *pgxpool.Pool) error { return Err(pool.Exec(ctx, "SELECT 1")) },
		"the pool, with no deadline": func(_ context.Context, pool *pgxpool.Pool) error {
			return Err(pool.Exec(context.Background(), "SELECT pg_sleep(0.1)"))
		},
		"the transaction, with no deadline": func(ctx context.Context, _ *pgxpool.Pool) error {
			tx, _ := postgres.Tx(ctx)
			return Err(tx.Exec(context.Background(), "SELECT pg_sleep(600)"))
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			pool := Must(pgxpool.New(t.Context(), testenv.PostgresURL(t)+"&pool_max_conns=4"))
			t.Cleanup(pool.Close)
			var inside sync.WaitGroup
			inside.Add(4)
			r := New(t, Backend{Store: postgres.New(pool, postgres.Options{})}, func(c *auth.Config) {
				c.Hooks.SignUp = func(ctx context.Context, in auth.SignUpInfo) error {
					if in.User.Email == Email {
						return nil
					}
					inside.Done()
					inside.Wait()
					return query(ctx, pool)
				}
			})
			got := Race(4, func(i int) error {
				return Err(r.Register(r.Ctx, auth.Registration{Email: address(i), Password: Password}))
			})
			Equal(t, got["SERVICE_UNAVAILABLE"] > 0, true)
			Equal(t, len(r.Events("user.created")), got[""])
			r.SignUp(Email)
			shows(t, r.Logs(), "Hooks.SignUp", "postgres.Tx(ctx), not the pool")
		})
	}
}
