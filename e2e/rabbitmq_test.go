//go:build unix

package e2e

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/lintel-auth/auth/events"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/internal/testkit/testenv"
)

// outbox is a database whose events go to a queue.
type outbox struct {
	t      *testing.T
	broker *testenv.RabbitMQServer
	queue  string
	url    string
	db     *pgx.Conn
	users  int
}

func TestPublishingToRabbitMQ(t *testing.T) {
	t.Parallel()
	broker := testenv.StartRabbitMQ(t)
	open := func(t *testing.T) *outbox {
		o := &outbox{t: t, broker: broker, queue: broker.Queue(t, "auth", "auth.#", nil), url: testenv.PostgresURL(t)}
		o.db = Must(pgx.Connect(t.Context(), o.url))
		t.Cleanup(func() { _ = o.db.Close(context.Background()) })
		return o
	}
	t.Run("two nodes lose nothing", func(t *testing.T) { twoNodesPublish(t, open(t)) })
	t.Run("an outage and a crash lose nothing", func(t *testing.T) { outageAndCrash(t, open(t)) })
}

func (o *outbox) start(brokerAddr string) *process {
	return startProcess(o.t, vars{"DATABASE_URL": o.url, "RABBITMQ_URL": strings.Replace(o.broker.URL, o.broker.Addr, brokerAddr, 1)})
}

const register = "POST " + api + "/register"

func newcomer(name string) JSON { return JSON{"email": name + "@example.test", "password": Password} }

// signUp has each node take that many sign-ups, all at once.
func (o *outbox) signUp(each int, nodes ...*process) {
	var replies []func() answer
	for range each {
		for _, node := range nodes {
			o.users++
			replies = append(replies, node.send(register, "", newcomer(fmt.Sprint("user", o.users))))
		}
	}
	for _, reply := range replies {
		Equal(o.t, reply().status, 201)
	}
}

func (o *outbox) column(sql string) []string {
	return Must(pgx.CollectRows(Must(o.db.Query(o.t.Context(), sql)), pgx.RowTo[string]))
}

func (o *outbox) exec(sql string) { Must(o.db.Exec(o.t.Context(), sql)) }

// await returns once a condition in SQL holds.
func (o *outbox) await(condition string) {
	o.t.Helper()
	for deadline := time.Now().Add(patience); o.column("SELECT (" + condition + ")::text")[0] != "true"; time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			o.t.Fatalf("gave up waiting for %s", condition)
		}
	}
}

// published holds when the publisher's cursor is at the end of the log.
const published = `SELECT (convert_from(value, 'UTF8')::json->>'position')::bigint = (SELECT count(*) FROM lintel.events)
	FROM lintel.marks WHERE name = 'publisher rabbitmq'`

// check compares the queue, without its repeats, with what the database has committed.
func (o *outbox) check() {
	o.t.Helper()
	o.await(published)
	var ids, created []string
	repeats, channel := 0, o.broker.Channel(o.t)
	for {
		m, ok, err := channel.Get(o.queue, true)
		if Is(o.t, err, nil); !ok {
			break
		}
		var e events.Event
		Is(o.t, json.Unmarshal(m.Body, &e), nil)
		if slices.Contains(ids, e.ID) {
			repeats++
			continue
		}
		ids = append(ids, e.ID)
		Equal(o.t, e.Position, int64(len(ids)))
		if m.RoutingKey == "auth.user.created" {
			created = append(created, e.UserID)
		} else if e.UserID != "" && !slices.Contains(created, e.UserID) {
			o.t.Fatalf("%s came before its user was created", e.Type)
		}
	}
	o.t.Logf("%d events of %d users, and %d repeats", len(ids), len(created), repeats)
	Equal(o.t, slices.Equal(ids, o.column(`SELECT id::text FROM lintel.events ORDER BY position`)), true)
	slices.Sort(created)
	Equal(o.t, slices.Equal(created, o.column(`SELECT id::text FROM lintel.users ORDER BY users.id`)), true)
	Equal(o.t, len(created), o.users)
}

func twoNodesPublish(t *testing.T, o *outbox) {
	linkA, linkB := testenv.Proxy(t, o.broker.Addr), testenv.Proxy(t, o.broker.Addr)
	a, b := o.start(linkA.Addr), o.start(linkB.Addr)
	together := func() {
		for range 10 {
			o.signUp(4, a, b)
			time.Sleep(60 * time.Millisecond) // spreads the load over both nodes' ticks
		}
	}
	// One node may win every turn, so each in turn has to go on without the other.
	for _, link := range []*testenv.TCPProxy{linkA, linkB} {
		together()
		link.Cut()
		together()
		o.await(published)
		link.Restore()
	}
	together()
	o.check()
}

func outageAndCrash(t *testing.T, o *outbox) {
	server := o.start(o.broker.Addr)
	o.signUp(5, server)
	o.await(published)
	o.broker.Stop() // with those events confirmed, and still in the queue
	o.signUp(10, server)

	// Two sign-ups get as far as writing their event. One then fails, and one is
	// still in its transaction when the server is killed.
	o.exec(`CREATE FUNCTION stall() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM pg_advisory_xact_lock(7); RETURN NULL; END';
		CREATE TRIGGER stall AFTER INSERT ON lintel.events FOR EACH ROW EXECUTE FUNCTION stall();
		SELECT pg_advisory_lock(7)`)
	const stalled = `FROM pg_locks WHERE locktype = 'advisory' AND objid = 7 AND NOT granted
		AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`
	failed := server.send(register, "", newcomer("failed"))
	o.await("SELECT count(*) = 1 " + stalled)
	o.exec("SELECT pg_cancel_backend(pid) " + stalled)
	Equal(t, failed().status, 503)
	server.send(register, "", newcomer("interrupted"))
	o.await("SELECT count(*) = 1 " + stalled)
	server.kill()
	o.exec("SELECT pg_advisory_unlock(7)")

	server = o.start(o.broker.Addr) // the broker is still down
	o.signUp(10, server)
	Equal(t, o.column("SELECT (" + published + ")::text")[0], "false")
	o.broker.Restart()
	o.signUp(5, server)
	o.check()
}
