package postgres

import (
	"context"
	"errors"

	"github.com/jackc/pgx/v5"

	"github.com/lintel-auth/auth/store"
)

type members struct{ *db }

const (
	memberColumns = `tenant_id, user_id, role, joined_at`
	selectMembers = `SELECT ` + memberColumns + ` FROM {schema}.members `
	replaceMember = ` ON CONFLICT (tenant_id, user_id) DO UPDATE SET role = excluded.role, joined_at = excluded.joined_at`
)

func scanMember(row pgx.Row) (store.Member, error) {
	var m store.Member
	err := row.Scan(&m.TenantID, &m.UserID, &m.Role, utc{&m.JoinedAt})
	return m, err
}

func (s members) Put(ctx context.Context, m store.Member) error {
	if !isID(m.TenantID) {
		return store.ErrNotFound
	}
	return s.execOr(ctx, store.ErrNotFound, "put member", `INSERT INTO {schema}.members (`+memberColumns+`)
		SELECT id, $2::uuid, $3::text, $4::timestamptz`+fromTenant+replaceMember,
		m.TenantID, m.UserID, m.Role, m.JoinedAt)
}

func (s members) Get(ctx context.Context, tenantID, userID string) (store.Member, error) {
	if !isID(tenantID) || !isID(userID) {
		return store.Member{}, store.ErrNotFound
	}
	return one(ctx, s.db, "get member", scanMember, selectMembers+`WHERE tenant_id = $1 AND user_id = $2`, tenantID, userID)
}

func (s members) Delete(ctx context.Context, tenantID, userID string) error {
	if !isID(tenantID) || !isID(userID) {
		return store.ErrNotFound
	}
	return s.execOr(ctx, store.ErrNotFound, "delete member", `DELETE FROM {schema}.members
		WHERE tenant_id = $1 AND user_id = $2`, tenantID, userID)
}

func (s members) Count(ctx context.Context, tenantID, role string) (int, error) {
	if !isID(tenantID) {
		return 0, nil
	}
	return one(ctx, s.db, "count members", scanValue[int], `SELECT count(*) FROM {schema}.members
		WHERE tenant_id = $1 AND ($2::text IS NULL OR role = $2)`, s.replan, tenantID, nullable(role))
}

func (s members) List(ctx context.Context, q store.MemberQuery) ([]store.Member, error) {
	if (q.TenantID == "") == (q.UserID == "") {
		return nil, errors.New("postgres: a MemberQuery needs exactly one of TenantID and UserID")
	}
	if !isIDOrEmpty(q.TenantID) || !isIDOrEmpty(q.UserID) || !isIDOrEmpty(q.After) {
		return nil, nil
	}
	by, group, order := "tenant_id", q.TenantID, "user_id"
	if q.UserID != "" {
		by, group, order = "user_id", q.UserID, "tenant_id"
	}
	return all(ctx, s.db, "list members", scanMember, selectMembers+
		`WHERE `+by+` = $1 AND ($2::uuid IS NULL OR `+order+` > $2) ORDER BY `+order+` LIMIT $3`,
		s.replan, group, nullable(q.After), q.Limit)
}
