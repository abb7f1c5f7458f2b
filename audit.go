package auth

import (
	"context"
	"encoding/json"
	"regexp"
	"strings"
	"time"

	"github.com/lintel-auth/auth/events"
	"github.com/lintel-auth/auth/internal/ident"
	"github.com/lintel-auth/auth/internal/kit"
	"github.com/lintel-auth/auth/rbac"
	"github.com/lintel-auth/auth/store"
)

// Audit is the event log, with the host's authority. List and Record work in the
// context's realm; the chain and the publishers span all realms.
type Audit struct{ a *Auth }

// Audit returns the calls on the event log.
func (a *Auth) Audit() Audit { return Audit{a} }

// EventQuery selects events. Zero fields match all.
type EventQuery struct {
	UserID   string `json:"user_id"`
	ActorID  string `json:"actor_id"`
	TenantID string `json:"tenant_id"`
	// Types are matched exactly.
	Types []string  `json:"action"`
	Since time.Time `json:"since"` // inclusive
	Until time.Time `json:"until"` // exclusive
	Page
}

// EventList is a page of events, newest first.
type EventList struct {
	Events     []events.Event `json:"events"`
	NextCursor string         `json:"next_cursor,omitempty"`
}

// List returns a page of events, with the personal data of those who have not been erased.
func (au Audit) List(ctx context.Context, q EventQuery) (*EventList, error) {
	return au.a.listEvents(ctx, q, nil)
}

// Events is [Audit.List] as the acting user, who needs rbac.AuditRead.
func (us Users) Events(ctx context.Context, q EventQuery) (*EventList, error) {
	ctx, _, err := us.authorize(ctx, rbac.AuditRead, reading)
	if err != nil {
		return nil, err
	}
	return us.a.listEvents(ctx, q, nil)
}

// Activity returns a page of the events about the user. It does not show where an
// administrator acted from.
func (ac Account) Activity(ctx context.Context, p Page) (*EventList, error) {
	ctx, me, err := ac.inspect(ctx)
	if err != nil {
		return nil, err
	}
	return ac.a.listEvents(ctx, EventQuery{UserID: me.User.ID, Page: p}, me.User)
}

func (a *Auth) listEvents(ctx context.Context, q EventQuery, only *kit.User) (*EventList, error) {
	var v kit.Violations
	for field, id := range map[string]string{"user_id": q.UserID, "actor_id": q.ActorID} {
		if id != "" && !kit.IsID(id) {
			v.Add(field, "format", "This is not a user's ID.")
		}
	}
	if all := q.TenantID + strings.Join(q.Types, ""); len(q.Types) > 50 || all != ident.Clean(all, 4096) {
		v.Add("action", "format", "Give at most 50 actions, and a tenant's ID, as plain text.")
	}
	if err := v.Err(); err != nil {
		return nil, err
	}
	records, next, err := kit.Paged(q.Cursor, q.Limit, func(limit int) ([]store.Event, error) {
		return a.kit.Store.Events.List(ctx, store.EventQuery{
			Realm: realmOf(ctx), UserID: q.UserID, ActorID: q.ActorID, TenantID: q.TenantID, Types: q.Types,
			Since: q.Since, Until: q.Until, Before: q.Cursor, Limit: limit,
		})
	}, func(e store.Event) string { return e.ID })
	if err != nil {
		return nil, err
	}
	list, reader := &EventList{Events: make([]events.Event, len(records)), NextCursor: next}, a.kit.ReadEvents(only)
	for i, r := range records {
		if list.Events[i], err = reader.Open(ctx, r); err != nil {
			return nil, err
		}
	}
	return list, nil
}

// NewEvent is an event of the host's own.
type NewEvent struct {
	// Type starts with "app.", as in "app.invoice.sent", so that it never meets one of Lintel's.
	Type string
	// UserID and ActorID, if set, name users of the context's realm.
	UserID   string
	ActorID  string
	TenantID string
	Failed   bool
	// Details is stored as it is and published, so it must hold no personal data.
	Details map[string]string
	// Personal needs UserID. It is sealed under that user's key, and erased with them.
	Personal map[string]string
}

const maxEventData = 8 << 10

var hostEventType = regexp.MustCompile(`^app(\.[a-z0-9_-]{1,40}){1,5}$`)

// Record adds an event. Inside a hook that runs in a transaction, it commits with that.
func (au Audit) Record(ctx context.Context, n NewEvent) (err error) {
	var v kit.Violations
	if !hostEventType.MatchString(n.Type) {
		v.Add("type", "format", `Use lower-case words with dots, starting with "app.".`)
	}
	if n.TenantID != ident.Clean(n.TenantID, maxDeviceID) {
		v.Add("tenant_id", "format", "This is not a tenant's ID.")
	}
	if data, _ := json.Marshal([]map[string]string{n.Details, n.Personal}); len(data) > maxEventData {
		v.Add("details", "max_length", "An event holds 8 KiB of data at most.")
	}
	if len(n.Personal) > 0 {
		v.Require("user_id", n.UserID)
	}
	e := kit.Event{Type: n.Type, TenantID: n.TenantID, Failed: n.Failed, Details: n.Details, Personal: n.Personal}
	if err = v.Err(); err == nil && n.UserID != "" {
		e.User, err = au.a.user(ctx, n.UserID)
	}
	if err == nil && n.ActorID != "" {
		e.Actor, err = au.a.user(ctx, n.ActorID)
	}
	if err != nil {
		return err
	}
	return au.a.kit.Record(ctx, e)
}

// ActiveUsers counts the users, of all realms, who have signed in within the window.
func (au Audit) ActiveUsers(ctx context.Context, window time.Duration) (int, error) {
	n, err := au.a.kit.Store.Log.CountUsers(ctx, "login", au.a.kit.Now().Add(-window))
	return n, kit.Outage(err)
}
