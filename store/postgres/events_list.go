package postgres

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/lintel-auth/auth/store"
)

// List reads about a page of rows. Left to its estimates, the planner walks the whole log
// for a value that was common long ago, or sorts every match of two filters that go
// together. So the statement leaves it only indexes that give the page in order.
func (s events) List(ctx context.Context, q store.EventQuery) ([]store.Event, error) {
	if !isIDOrEmpty(q.UserID) || !isIDOrEmpty(q.Before) {
		return nil, nil
	}
	f := filter{args: []any{s.replan}}
	lead := f.addOwners(q)
	if q.Before != "" {
		f.add("id < %s", q.Before)
	}
	if !q.Since.IsZero() || !q.Until.IsZero() {
		drift, err := one(ctx, s.db, "read the events' drift", scanValue[int64], selectDrift)
		if err != nil {
			return nil, err
		}
		f.addTimes(q, drift)
	}
	// With a limit that it cannot see, the planner prefers the plan that starts soonest.
	page := fmt.Sprintf(" ORDER BY %s DESC, id DESC LIMIT (SELECT %s::bigint)", lead, f.arg(q.Limit))
	scan := "(SELECT * FROM {schema}.events WHERE " + strings.Join(f.terms, " AND ")

	// An index gives the order within one type, so each has a scan, and they are merged.
	var scans []string
	for _, name := range slices.Compact(slices.Sorted(slices.Values(q.Types))) {
		scans = append(scans, scan+" AND type = "+f.arg(name)+page+")")
	}
	if scans == nil {
		scans = []string{scan + page + ")"}
	}
	return all(ctx, s.db, "list events", scanEvent,
		"SELECT "+eventFields+" FROM ("+strings.Join(scans, " UNION ALL ")+") e"+page, f.args...)
}

// filter is a WHERE clause in the making. Its first argument is pgx's mode, not a parameter.
type filter struct {
	terms []string
	args  []any
}

func (f *filter) arg(value any) string {
	f.args = append(f.args, value)
	return fmt.Sprint("$", len(f.args)-1)
}

func (f *filter) add(term string, value any) {
	f.terms = append(f.terms, fmt.Sprintf(term, f.arg(value)))
}

// addOwners returns the column that the index must begin with. Compared by ANY, it is no
// constant to the planner, so no other index gives an order that begins with it.
func (f *filter) addOwners(q store.EventQuery) (lead string) {
	for _, c := range []struct{ column, kind, value string }{
		{"user_id", "uuid", q.UserID}, {"actor_id", "text", q.ActorID}, {"tenant_id", "text", q.TenantID}, {"realm", "text", q.Realm},
	} {
		switch {
		case c.value == "" && c.column != "realm":
		case lead == "":
			lead = c.column
			f.add(c.column+" = ANY (ARRAY[%s::"+c.kind+"])", c.value)
		default:
			f.add(c.column+" = %s", c.value)
		}
	}
	return lead
}

// selectDrift finds how many milliseconds, at most, lie between an event's time and the time
// in its ID. It must spell driftOf, and the 10, as the index events_drift does.
const (
	driftOf     = `abs(('x' || left(id::text, 8) || substr(id::text, 10, 4))::bit(48)::bigint - 1000 * extract(epoch FROM at - timestamptz 'epoch'))`
	selectDrift = `SELECT ceil(coalesce(max(` + driftOf + `), 10))::bigint FROM {schema}.events WHERE ` + driftOf + ` > 10`
)

// addTimes also bounds the IDs, widely enough to lose no event, since every index has those.
func (f *filter) addTimes(q store.EventQuery, drift int64) {
	term := "%s"
	if drift < time.Hour.Milliseconds() {
		// The IDs say nearly the same, and the planner would count that twice.
		term = "coalesce(%s, false)"
	}
	if !q.Since.IsZero() {
		f.add(fmt.Sprintf(term, "at >= %s"), q.Since)
		f.add("id >= %s", idAt(q.Since.UnixMilli()-drift, "0000-0000-000000000000"))
	}
	if !q.Until.IsZero() {
		f.add(fmt.Sprintf(term, "at < %s"), q.Until)
		f.add("id <= %s", idAt(q.Until.UnixMilli()+drift, "ffff-ffff-ffffffffffff"))
	}
}

func idAt(millis int64, rest string) string {
	millis = min(max(millis, 0), 1<<48-1)
	return fmt.Sprintf("%08x-%04x-%s", millis>>16, millis&0xffff, rest)
}
