package scenario_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/events"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/internal/testkit/testenv"
	"github.com/lintel-auth/auth/store/postgres"
)

// auditEar is the publisher "ear". It runs trouble on meeting the event at the position poison.
type auditEar struct {
	poison  int64
	trouble func()

	mu    sync.Mutex
	heard []int64
}

func (e *auditEar) hear(_ context.Context, event events.Event) error {
	if event.Position == e.poison {
		e.trouble()
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	e.heard = append(e.heard, event.Position)
	return nil
}

func (e *auditEar) Publish(ctx context.Context, batch []events.Event) (int, error) {
	return events.Subscriber(e.hear).Publish(ctx, batch)
}

func (e *auditEar) subscriber(c *auth.Config) {
	c.Audit.Publishers = map[string]events.Publisher{"ear": events.Subscriber(e.hear)}
}

func (e *auditEar) publisher(c *auth.Config) {
	c.Audit.Publishers = map[string]events.Publisher{"ear": e}
}

// news returns the positions heard since it was last called.
func (e *auditEar) news() string {
	e.mu.Lock()
	defer e.mu.Unlock()
	text := strings.Trim(fmt.Sprint(e.heard), "[]")
	e.heard = nil
	return text
}

func auditPanic() { panic("mira@example.test") }

func auditAdd(r *Rig, n int) {
	for range n {
		Must(0, r.Audit().Record(r.Ctx, auth.NewEvent{Type: "app.n"}))
	}
}

func auditFlush(r *Rig, n int) error {
	auditAdd(r, n)
	return r.Audit().Flush(r.Ctx)
}

func auditSQL(r *Rig, statements string) { Must(r.Backend.Pool.Exec(r.Ctx, statements)) }

func auditSetMark(r *Rig, name, value string) {
	Must(0, r.Backend.Store.Marks.Update(r.Ctx, name, func([]byte) ([]byte, error) { return []byte(value), nil }))
}

func auditMark(r *Rig, name string) string {
	return string(Must(r.Backend.Store.Marks.Get(r.Ctx, name)))
}

func TestProgressBeforeAPanicIsKept(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		ear := &auditEar{poison: 3, trouble: auditPanic}
		r := New(t, b, ear.subscriber)
		auditAdd(r, 5)
		for range 3 {
			Is(t, r.Audit().Flush(r.Ctx), autherr.ErrUnavailable)
		}
		Equal(t, ear.news(), "1 2")
		Equal(t, Must(r.Audit().Lag(r.Ctx))["ear"], 3)
		Equal(t, strings.Count(r.Logs(), "a callback panicked"), 1)
		Equal(t, strings.Contains(r.Logs(), "mira@"), false)
	})
}

func TestAPublisherThatPanicsIsNarrowedDownToOneEvent(t *testing.T) {
	ear := &auditEar{poison: 3, trouble: auditPanic}
	r := New(t, Memory(), ear.publisher)
	auditAdd(r, 5)
	for range 3 {
		Is(t, r.Audit().Flush(r.Ctx), autherr.ErrUnavailable)
	}
	Equal(t, ear.news(), "1 2 1 2")
	Equal(t, Must(r.Audit().Lag(r.Ctx))["ear"], 3)
}

func TestAPublisherThatHangsKeepsItsProgressAndHoldsUpNothing(t *testing.T) {
	for kind, want := range map[string]string{"subscriber": "1 2", "publisher": "1 2 1 2"} {
		synctest.Test(t, func(t *testing.T) {
			release, hung := make(chan struct{}), make(chan struct{}, 99)
			defer close(release)
			ear := &auditEar{poison: 3, trouble: func() { hung <- struct{}{}; <-release }}
			r := New(t, Memory(), map[string]Option{"subscriber": ear.subscriber, "publisher": ear.publisher}[kind])
			auditAdd(r, 5)
			for range 9 {
				began := time.Now()
				Is(t, r.Audit().Flush(r.Ctx), autherr.ErrUnavailable)
				Equal(t, time.Since(began) < 16*time.Second, true)
			}
			Equal(t, ear.news(), want)
			Equal(t, Must(r.Audit().Lag(r.Ctx))["ear"], 3)
			Equal(t, len(hung) <= 4, true)

			for len(hung) > 0 {
				<-hung
			}
			node := r.Node(func(c *auth.Config) { c.Audit.Interval = 0 })
			<-hung
			began := time.Now()
			brief, cancel := context.WithTimeout(r.Ctx, time.Second)
			defer cancel()
			Is(t, node.Audit().Flush(brief), context.DeadlineExceeded)
			node.Close()
			Equal(t, time.Since(began) < 2*time.Second, true)
		})
	}
}

func TestPostgresDropsANodeThatFreezesHoldingTheChain(t *testing.T) {
	t.Parallel()
	for _, route := range []string{"direct", "PgBouncer"} {
		for _, freeze := range []string{"between statements", "in a long reply"} {
			t.Run(route+", "+freeze, func(t *testing.T) {
				t.Parallel()
				url := testenv.PostgresURL(t)
				if route == "PgBouncer" {
					url = testenv.PgBouncer(t, url) + "&default_query_exec_mode=exec"
				}
				pool := Must(pgxpool.New(t.Context(), url))
				t.Cleanup(pool.Close)
				r := New(t, Backend{Store: postgres.New(pool, postgres.Options{}), Pool: pool})
				auditAdd(r, 2)

				frozen := postgres.New(pool, postgres.Options{Timeout: time.Second})
				err := frozen.Tx.InTx(r.Ctx, func(ctx context.Context) error {
					Must(0, frozen.Marks.Update(ctx, "chain", func(value []byte) ([]byte, error) { return value, nil }))
					if tx, _ := postgres.Tx(ctx); freeze == "in a long reply" {
						defer Must(tx.Query(ctx, `SELECT repeat('x', 8000) FROM generate_series(1, 20000)`)).Close()
					}
					Is(t, r.Audit().Flush(r.Ctx), nil)
					return nil
				})
				Equal(t, err != nil, true)
				Equal(t, Must(r.Audit().Verify(r.Ctx, "")).Events, 2)

				var left string
				Must(0, pool.QueryRow(r.Ctx, `SHOW idle_in_transaction_session_timeout`).Scan(&left))
				Equal(t, left, "0")
			})
		}
	}
}

func TestADeletedMarkStartsNoSecondChain(t *testing.T) {
	r := New(t, Memory(), func(c *auth.Config) { c.Audit.Retention = time.Hour })
	Is(t, auditFlush(r, 3), nil)
	r.Clock.Advance(2 * time.Hour)
	Is(t, errors.Join(auditFlush(r, 1), r.Sweep(r.Ctx)), nil)
	auditSetMark(r, "chain", "")
	Is(t, auditFlush(r, 1), autherr.ErrUnavailable)
	Is(t, Err(r.Audit().Lag(r.Ctx)), autherr.ErrUnavailable)
	Is(t, Err(r.Audit().Checkpoint(r.Ctx)), autherr.ErrUnavailable)
}

func TestANodeStartsWhileTheMarkIsBroken(t *testing.T) {
	for _, mark := range []string{"", "altered"} {
		r := New(t, Memory())
		Is(t, auditFlush(r, 3), nil)
		good, ear := auditMark(r, "chain"), &auditEar{}
		auditSetMark(r, "chain", mark)
		node := r.Node(ear.subscriber)
		node.SignUp(Email)
		Is(t, node.Audit().Flush(r.Ctx), autherr.ErrUnavailable)

		auditSetMark(r, "chain", good)
		Is(t, node.Audit().Flush(r.Ctx), nil)
		Equal(t, ear.news(), "4 5")
	}
}

func TestARestartDoesNotHideADeletedCursor(t *testing.T) {
	r := New(t, Memory(), (&auditEar{poison: 1, trouble: auditPanic}).subscriber)
	Is(t, auditFlush(r, 3), autherr.ErrUnavailable)
	auditSetMark(r, "publisher ear", "")
	Is(t, r.Node().Audit().Flush(r.Ctx), autherr.ErrUnavailable)
}

func TestACursorAheadOfTheLogLosesNoEventInSilence(t *testing.T) {
	ear := &auditEar{}
	r := New(t, Memory(), ear.subscriber)
	auditSetMark(r, "publisher ear", `{"format":1,"position":4}`)
	Is(t, auditFlush(r, 2), autherr.ErrUnavailable)
	Is(t, auditFlush(r, 4), autherr.ErrUnavailable)
	Equal(t, ear.news(), "")
}

func TestACursorOfTheFirstReleaseGoesOn(t *testing.T) {
	ear := &auditEar{}
	r := New(t, Memory())
	Is(t, auditFlush(r, 4), nil)
	auditSetMark(r, "publisher ear", `{"format":1,"position":2}`)
	Is(t, r.Node(ear.subscriber).Audit().Flush(r.Ctx), nil)
	Equal(t, ear.news(), "3 4")
	Equal(t, strings.HasPrefix(auditMark(r, "publisher ear"), `{"format":1,"position":4`), true)
}
