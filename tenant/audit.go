package tenant

import (
	"context"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/events"
	"github.com/lintel-auth/auth/internal/vault"
	"github.com/lintel-auth/auth/rbac"
)

// Events returns a page of the tenant's events, newest first. It needs rbac.AuditRead.
// They say who did what and when, and hold no personal data: anyone may own a tenant,
// so joining one must not show a user's network or devices. auth.Audit has the rest.
func (t *Tenants) Events(ctx context.Context, id string, q auth.EventQuery) (*auth.EventList, error) {
	ctx, _, err := t.read(ctx, id, need{permission: rbac.AuditRead})
	if err != nil {
		return nil, err
	}
	if q.TenantID != "" && q.TenantID != id {
		return nil, vault.Invalid("tenant_id", "mismatch", "This lists one tenant's events only.")
	}
	q.TenantID = id
	list, err := t.core.Auth.Audit().List(ctx, q)
	if err != nil {
		return nil, err
	}
	for i, e := range list.Events {
		// Fields are named, so that a new one stays out. Position would tell how busy others are.
		list.Events[i] = events.Event{
			ID: e.ID, Type: e.Type, Time: e.Time, Realm: e.Realm,
			UserID: e.UserID, ActorID: e.ActorID, TenantID: e.TenantID, Outcome: e.Outcome, Details: e.Details,
		}
	}
	return list, nil
}
