package audit_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/events"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
)

// listener is a subscriber that keeps what refuse lets through.
type listener struct {
	mu     sync.Mutex
	heard  []events.Event
	refuse func(events.Event) error
}

func (l *listener) option(c *auth.Config) {
	c.Audit.Publishers = map[string]events.Publisher{"test": events.Subscriber(func(_ context.Context, e events.Event) error {
		if l.refuse != nil {
			if err := l.refuse(e); err != nil {
				return err
			}
		}
		l.mu.Lock()
		defer l.mu.Unlock()
		l.heard = append(l.heard, e)
		return nil
	})}
}

func (l *listener) positions() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	var positions []int64
	for _, e := range l.heard {
		positions = append(positions, e.Position)
	}
	return strings.Trim(fmt.Sprint(positions), "[]")
}

func TestASubscriberHearsEventsByItselfWithoutPersonalData(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var l listener
		r := New(t, Memory(), l.option, func(c *auth.Config) { c.Audit.Interval = 0 })
		id := Must(r.Register(ClientAt(r, "203.0.113.9", "Mine/1"), auth.Registration{Email: Email, Password: Password})).Tokens.User.ID
		time.Sleep(1100 * time.Millisecond)
		synctest.Wait()
		Equal(t, l.positions(), "1 2")
		Equal(t, [2]string{l.heard[0].Type, l.heard[0].UserID}, [2]string{"user.created", id})
		for _, personal := range []string{"203.0.113.9", "Mine/1", Email} {
			Equal(t, strings.Contains(string(Must(json.Marshal(l.heard))), personal), false)
		}
	})
}

func TestAFailedEventComesAgainAndHoldsUpTheRest(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		var l listener
		r := New(t, b, l.option)
		down := errors.New("down")
		l.refuse = func(e events.Event) error { return map[int64]error{3: down}[e.Position] }
		r.SignUp(Email)
		r.SignUp("ola@example.test")
		Is(t, r.Audit().Flush(r.Ctx), down)
		Equal(t, l.positions(), "1 2")
		Equal(t, Must(r.Audit().Lag(r.Ctx))["test"], 2)

		l.refuse = func(events.Event) error { panic("a bug") }
		Equal(t, r.Audit().Flush(r.Ctx) != nil, true)

		l.refuse = nil
		Is(t, r.Node().Audit().Flush(r.Ctx), nil)
		Equal(t, l.positions(), "1 2 3 4")
		Equal(t, Must(r.Audit().Lag(r.Ctx))["test"], 0)
	})
}

func TestNodesThatPublishTogetherKeepTheOrder(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		var l listener
		r := New(t, b, l.option)
		nodes := []*Rig{r, r.Node()}
		Race(10, func(i int) error {
			chained(nodes[i%2], 4)
			return nil
		})
		Is(t, r.Audit().Flush(r.Ctx), nil)
		Equal(t, len(l.heard), 40)
		for i, e := range l.heard {
			Equal(t, e.Position, int64(i+1))
		}
	})
}

func TestAnotherNodeTakesOverFromOneThatDiedWhilePublishing(t *testing.T) {
	var l listener
	r := New(t, Memory(), l.option)
	other := r.Node()
	var died atomic.Bool
	l.refuse = func(events.Event) error {
		if !died.Swap(true) {
			r.Faults.Break("")
		}
		return nil
	}
	r.SignUp(Email)
	Is(t, r.Audit().Flush(r.Ctx), ErrDown)
	Is(t, other.Audit().Flush(r.Ctx), nil)
	Equal(t, l.positions(), "1 2")
	r.Clock.Advance(21 * time.Second)
	Is(t, other.Audit().Flush(r.Ctx), nil)
	Equal(t, l.positions(), "1 2 1 2")
}

func TestANewPublisherStartsAtTheEndAndForgedEventsAreNotPublished(t *testing.T) {
	t.Parallel()
	r := New(t, Postgres(t))
	chained(r, 2)
	var l listener
	node := r.Node(l.option)
	r.SignUp(Email)
	sql(r, `UPDATE lintel.events SET type = 'user.deleted' WHERE type = 'user.created'`)
	Is(t, node.Audit().Flush(r.Ctx), nil)
	Equal(t, l.positions(), "4")
	Equal(t, strings.Contains(node.Logs(), "forged"), true)
}
