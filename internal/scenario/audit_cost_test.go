package scenario_test

import (
	"context"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/events"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/store/postgres"
)

// auditCostFill makes 200,000 events, one a minute from 2030 on, in the shapes that mislead a
// planner. User 1, actor 2, the tenant "old" and the type "early" are busy only at the start.
// User 3, actor 4 and the tenant "big" are always busy, but seldom together or with "logout".
const auditCostFill = `
	CREATE FUNCTION person(n int) RETURNS uuid LANGUAGE sql AS $$ SELECT lpad(n::text, 32, '0')::uuid $$;
	INSERT INTO lintel.events (id, at, realm, failed, details, position, type, user_id, actor_id, tenant_id)
	SELECT (lpad(to_hex(1893456000000 + n * 60000::bigint), 12, '0') || '7' || left(md5(n::text), 19))::uuid,
		'2030-01-01 00:00Z'::timestamptz + n * interval '1 minute', '', false, '', n,
		CASE WHEN n % 5000 = 0 THEN 'rare' WHEN n < 20000 AND n % 2 = 1 THEN 'early' WHEN n % 10 > 6 THEN 'logout' WHEN n % 7 = 0 THEN 'reauth' ELSE 'login' END,
		person(CASE WHEN n % 10 = 1 OR n % 5000 = 0 THEN 3 WHEN n < 20000 THEN 1 ELSE 10 + n % 4999 END),
		CASE WHEN n % 10 = 2 OR n % 5000 = 0 THEN person(4) WHEN n < 20000 THEN person(2) END,
		CASE WHEN n % 10 IN (3, 4, 5) OR n % 5000 = 0 THEN 'big' WHEN n < 20000 THEN 'old' WHEN n % 2 = 0 THEN 't' || n % 499 END
	FROM generate_series(1, 200000) n;
	ANALYZE lintel.events`

func auditCostMinute(n int) time.Time { return time.Date(2030, 1, 1, 0, n, 0, 0, time.UTC) }

func auditCostPerson(n int) string { return fmt.Sprintf("00000000-0000-0000-0000-%012d", n) }

// auditCostOf lists a page. It counts pages of storage too, since a filter inside an index reads no row.
func auditCostOf(r *Rig, q auth.EventQuery) (list *auth.EventList, rows, blocks int) {
	Must(0, r.Backend.Store.Tx.InTx(r.Ctx, func(ctx context.Context) (err error) {
		tx, _ := postgres.Tx(ctx)
		read := func() (rows, blocks int) {
			Must(0, tx.QueryRow(ctx, `SELECT sum(pg_stat_get_xact_tuples_returned(oid))::int, sum(pg_stat_get_xact_blocks_fetched(oid))::int
				FROM pg_class WHERE relnamespace = 'lintel'::regnamespace`).Scan(&rows, &blocks))
			return rows, blocks
		}
		rowsBefore, blocksBefore := read()
		list, err = r.Audit().List(ctx, q)
		rows, blocks = read()
		rows, blocks = rows-rowsBefore, blocks-blocksBefore
		return err
	}))
	return list, rows, blocks
}

func TestEachAuditFilterReadsAboutAPage(t *testing.T) {
	t.Parallel()
	r := New(t, Postgres(t))
	Must(r.Backend.Pool.Exec(r.Ctx, auditCostFill))
	all := Must(pgx.CollectRows(Must(r.Backend.Pool.Query(r.Ctx, `SELECT id::text, type, at, user_id::text, coalesce(actor_id, ''), coalesce(tenant_id, '')
		FROM lintel.events ORDER BY events.id DESC`)), func(row pgx.CollectableRow) (e events.Event, err error) {
		err = row.Scan(&e.ID, &e.Type, &e.Time, &e.UserID, &e.ActorID, &e.TenantID)
		return e, err
	}))

	person, minute := auditCostPerson, auditCostMinute
	var queries, mostRows, mostBlocks int
	for _, q := range []auth.EventQuery{
		{}, {UserID: person(1)}, {UserID: person(3)}, {UserID: person(77)}, {ActorID: person(2)}, {ActorID: person(4)},
		{TenantID: "old"}, {TenantID: "big"}, {TenantID: "t7"}, {TenantID: "none"},
		{UserID: person(3), TenantID: "big"}, {UserID: person(1), TenantID: "old"}, {UserID: person(3), ActorID: person(4)},
		{ActorID: person(4), TenantID: "big"}, {ActorID: person(2), TenantID: "old"},
	} {
		types := [][]string{nil, {"login"}, {"logout"}, {"early"}, {"rare"}, {"none"}, {"early", "rare", "early"}, {"login", "logout", "reauth"}}
		if filters := slices.DeleteFunc([]string{q.UserID, q.ActorID, q.TenantID}, func(s string) bool { return s == "" }); len(filters) > 1 {
			types = types[:1]
		}
		for _, q.Types = range types {
			for _, span := range [][2]time.Time{
				{}, {{}, minute(30)}, {{}, minute(90_000)}, {minute(199_990), {}}, {minute(100), {}}, {minute(9000), minute(11_000)},
			} {
				q.Since, q.Until, q.Cursor = span[0], span[1], ""
				for range 2 {
					list, rows, blocks := auditCostOf(r, q)
					if want := auditCostPage(all, q); !slices.EqualFunc(list.Events, want, func(a, b events.Event) bool { return a.ID == b.ID }) {
						t.Errorf("%+v: got %d events that are not the %d wanted", q, len(list.Events), len(want))
					}
					if rows > 100 || blocks > 150 {
						t.Errorf("%+v: read %d rows and %d blocks for a page of 50", q, rows, blocks)
					}
					queries, mostRows, mostBlocks = queries+1, max(mostRows, rows), max(mostBlocks, blocks)
					if q.Cursor = list.NextCursor; q.Cursor == "" {
						break
					}
				}
			}
		}
	}
	t.Logf("%d pages read at most %d rows and %d blocks each", queries, mostRows, mostBlocks)
}

func auditCostPage(all []events.Event, q auth.EventQuery) (page []events.Event) {
	is := func(filter, value string) bool { return filter == "" || filter == value }
	for i := 0; i < len(all) && len(page) < 50; i++ {
		if e := &all[i]; is(q.UserID, e.UserID) && is(q.ActorID, e.ActorID) && is(q.TenantID, e.TenantID) &&
			(q.Types == nil || slices.Contains(q.Types, e.Type)) && (q.Cursor == "" || e.ID < q.Cursor) &&
			!e.Time.Before(q.Since) && (q.Until.IsZero() || e.Time.Before(q.Until)) {
			page = append(page, *e)
		}
	}
	return page
}

func TestATimeFilterFindsEventsWhoseIDsTellAnotherTime(t *testing.T) {
	t.Parallel()
	for _, off := range []time.Duration{0, 8 * time.Millisecond, -8 * time.Millisecond, time.Minute, -time.Minute, 9000 * time.Hour, -9000 * time.Hour} {
		r := New(t, Postgres(t), func(c *auth.Config) { c.Now = func() time.Time { return time.Now().Add(off) } })
		Must(0, r.Audit().Record(r.Ctx, auth.NewEvent{Type: "app.n"}))
		at := r.Events()[0].At
		Equal(t, len(Must(r.Audit().List(r.Ctx, auth.EventQuery{Since: at, Until: at.Add(time.Microsecond)})).Events), 1)
		Equal(t, len(Must(r.Audit().List(r.Ctx, auth.EventQuery{Since: time.Unix(-1e9, 0), Until: time.Date(99999, 1, 1, 0, 0, 0, 0, time.UTC)})).Events), 1)
	}
}
