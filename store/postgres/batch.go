package postgres

import (
	"context"
	"slices"
	"time"

	"github.com/lintel-auth/auth/store"
)

// column gathers one field of every row, to be sent as an array.
func column[R, T any](rows []R, field func(*R) T) []T {
	values := make([]T, len(rows))
	for i := range rows {
		values[i] = field(&rows[i])
	}
	return values
}

// CreateAll does not use COPY, which cannot skip a row.
func (s users) CreateAll(ctx context.Context, users []store.User) ([]string, error) {
	type user = store.User
	text := func(field func(*user) string) []string { return column(users, field) }
	flag := func(field func(*user) bool) []bool { return column(users, field) }
	return all(ctx, s.db, "create users", scanValue[string], `INSERT INTO {schema}.users (id, realm, `+userColumns+`)
		SELECT id::uuid, realm, nullif(ei, ''), nullif(ui, ''), nullif(pi, ''), nullif(xi, ''), email, username, phone, name, avatar, metadata,
			plain, seed, private, role, ev, pv, disabled, generation, kept, claims, created, updated, login
		FROM unnest($1::text[], $2::text[], $3::text[], $4::text[], $5::text[], $6::text[], $7::text[], $8::text[], $9::text[],
			$10::text[], $11::text[], $12::text[], $13::boolean[], $14::bytea[], $15::bytea[], $16::text[], $17::boolean[],
			$18::boolean[], $19::boolean[], $20::bigint[], $21::text[], $22::bigint[], $23::timestamptz[], $24::timestamptz[], $25::timestamptz[])
			AS u (id, realm, ei, ui, pi, xi, email, username, phone, name, avatar, metadata,
				plain, seed, private, role, ev, pv, disabled, generation, kept, claims, created, updated, login)
		ON CONFLICT DO NOTHING RETURNING id`,
		text(func(u *user) string { return u.ID }), text(func(u *user) string { return u.Realm }),
		text(func(u *user) string { return u.EmailIndex }), text(func(u *user) string { return u.UsernameIndex }),
		text(func(u *user) string { return u.PhoneIndex }), text(func(u *user) string { return u.ExternalIndex }),
		text(func(u *user) string { return u.Email }), text(func(u *user) string { return u.Username }),
		text(func(u *user) string { return u.Phone }), text(func(u *user) string { return u.FullName }),
		text(func(u *user) string { return u.AvatarURL }), text(func(u *user) string { return u.Metadata }),
		flag(func(u *user) bool { return u.Plain }),
		column(users, func(u *user) []byte { return u.KeySeed }), column(users, func(u *user) []byte { return u.Private }),
		text(func(u *user) string { return u.Role }), flag(func(u *user) bool { return u.EmailVerified }),
		flag(func(u *user) bool { return u.PhoneVerified }), flag(func(u *user) bool { return u.Disabled }),
		column(users, func(u *user) int64 { return u.Generation }), text(func(u *user) string { return u.KeptSession }),
		column(users, func(u *user) int64 { return u.ClaimsVersion }),
		column(users, func(u *user) time.Time { return u.CreatedAt }), column(users, func(u *user) time.Time { return u.UpdatedAt }),
		column(users, func(u *user) *time.Time { return nullableTime(u.LastLoginAt) }))
}

func (s events) AppendAll(ctx context.Context, events []store.Event) error {
	type event = store.Event
	text := func(field func(*event) string) []string { return column(events, field) }
	return s.exec(ctx, "append events", `INSERT INTO {schema}.events (`+eventColumns+`)
		SELECT id::uuid, type, at, realm, nullif(user_id, '')::uuid, nullif(actor, ''), nullif(tenant, ''), nullif(session, ''),
			failed, details, client, personal, digest
		FROM unnest($1::text[], $2::text[], $3::timestamptz[], $4::text[], $5::text[], $6::text[], $7::text[], $8::text[],
			$9::boolean[], $10::text[], $11::bytea[], $12::bytea[], $13::bytea[])
			AS e (id, type, at, realm, user_id, actor, tenant, session, failed, details, client, personal, digest)`,
		text(func(e *event) string { return e.ID }), text(func(e *event) string { return e.Type }),
		column(events, func(e *event) time.Time { return e.At }), text(func(e *event) string { return e.Realm }),
		text(func(e *event) string { return e.UserID }), text(func(e *event) string { return e.ActorID }),
		text(func(e *event) string { return e.TenantID }), text(func(e *event) string { return e.SessionID }),
		column(events, func(e *event) bool { return e.Failed }), text(func(e *event) string { return e.Details }),
		column(events, func(e *event) []byte { return e.Client }), column(events, func(e *event) []byte { return e.Personal }),
		column(events, func(e *event) []byte { return e.Digest }))
}

// onlyIDs leaves out what names no row, and would fail the statement.
func onlyIDs(ids []string) []string {
	return slices.DeleteFunc(slices.Clone(ids), func(id string) bool { return !isID(id) })
}

func (s users) GetAll(ctx context.Context, ids []string) ([]store.User, error) {
	return all(ctx, s.db, "get users", scanUser, selectUsers+`WHERE id = ANY ($1::uuid[])`, onlyIDs(ids))
}

// RaiseClaims locks in a subquery, since an UPDATE takes its rows in no set order.
func (s users) RaiseClaims(ctx context.Context, ids []string, now time.Time) error {
	return s.exec(ctx, "raise claims", `UPDATE {schema}.users SET claims_version = claims_version + 1, updated_at = $2
		WHERE id = ANY (ARRAY(SELECT id FROM {schema}.users WHERE id = ANY ($1::uuid[]) ORDER BY id FOR NO KEY UPDATE))`, onlyIDs(ids), now)
}

func (s tenants) LockAll(ctx context.Context, ids []string) error {
	return s.exec(ctx, "lock tenants", `SELECT FROM {schema}.tenants WHERE id = ANY ($1::uuid[]) ORDER BY id FOR NO KEY UPDATE`, onlyIDs(ids))
}

func (s tenants) DeleteAll(ctx context.Context, ids []string) error {
	return s.exec(ctx, "delete tenants", deleteTenants, onlyIDs(ids))
}

func (s members) ListAll(ctx context.Context, tenantIDs []string, role string) ([]store.Member, error) {
	return all(ctx, s.db, "list members of tenants", scanMember, selectMembers+
		`WHERE tenant_id = ANY ($1::uuid[]) AND ($2::text IS NULL OR role = $2)`, s.replan, onlyIDs(tenantIDs), nullable(role))
}

func (s members) PutAll(ctx context.Context, members []store.Member) error {
	type member = store.Member
	text := func(field func(*member) string) []string { return column(members, field) }
	return s.exec(ctx, "put members", `INSERT INTO {schema}.members (`+memberColumns+`)
		SELECT * FROM unnest($1::uuid[], $2::uuid[], $3::text[], $4::timestamptz[])`+replaceMember,
		text(func(m *member) string { return m.TenantID }), text(func(m *member) string { return m.UserID }),
		text(func(m *member) string { return m.Role }), column(members, func(m *member) time.Time { return m.JoinedAt }))
}

func (s members) DeleteAll(ctx context.Context, userID string) error {
	if !isID(userID) {
		return nil
	}
	return s.exec(ctx, "delete memberships", `DELETE FROM {schema}.members WHERE user_id = $1`, userID)
}

func (s feed) PublishAll(ctx context.Context, subjects []string, until time.Time) error {
	return s.exec(ctx, "publish to the feed", `INSERT INTO {schema}.feed (subject, expires_at)
		SELECT unnest($1::text[]), $2::timestamptz`, subjects, until)
}
