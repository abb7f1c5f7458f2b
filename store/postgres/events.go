package postgres

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/lintel-auth/auth/store"
)

type events struct{ *db }

const eventColumns = `id, type, at, realm, user_id, actor_id, tenant_id, session_id, failed, details, client, personal, digest`

const eventFields = `id, type, at, realm,
	coalesce(user_id::text, ''), coalesce(actor_id, ''), coalesce(tenant_id, ''), coalesce(session_id, ''),
	failed, details, client, personal, digest, coalesce(position, 0), hash`

const selectEvents = `SELECT ` + eventFields + ` FROM {schema}.events `

func scanEvent(row pgx.Row) (store.Event, error) {
	var e store.Event
	err := row.Scan(&e.ID, &e.Type, utc{&e.At}, &e.Realm, &e.UserID, &e.ActorID, &e.TenantID, &e.SessionID,
		&e.Failed, &e.Details, &e.Client, &e.Personal, &e.Digest, &e.Position, &e.Hash)
	return e, err
}

func (s events) Append(ctx context.Context, e store.Event) error {
	return s.exec(ctx, "append event", `INSERT INTO {schema}.events (`+eventColumns+`)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13)`,
		e.ID, e.Type, e.At, e.Realm, nullable(e.UserID), nullable(e.ActorID), nullable(e.TenantID), nullable(e.SessionID),
		e.Failed, e.Details, e.Client, e.Personal, e.Digest)
}
