package postgres

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/lintel-auth/auth/store"
)

type tenants struct{ *db }

const (
	tenantColumns = `id, realm, private, claims_version, created_at`
	selectTenants = `SELECT ` + tenantColumns + ` FROM {schema}.tenants `
	// fromTenant ends the SELECT of an insert that refers to tenant $1. If that is
	// gone, nothing is inserted, where the foreign key would fail the transaction.
	fromTenant = ` FROM {schema}.tenants WHERE id = $1 FOR KEY SHARE `
	// deleteTenants takes the invitations before the cascade takes the members. An erasure,
	// which may not hold the tenant, goes in that order too.
	deleteTenants = `WITH first AS (DELETE FROM {schema}.invitations WHERE tenant_id = ANY ($1::uuid[]))
		DELETE FROM {schema}.tenants WHERE id = ANY ($1::uuid[])`
)

func scanTenant(row pgx.Row) (store.Tenant, error) {
	var t store.Tenant
	err := row.Scan(&t.ID, &t.Realm, &t.Private, &t.ClaimsVersion, utc{&t.CreatedAt})
	return t, err
}

func (s tenants) Create(ctx context.Context, t store.Tenant) error {
	return s.execOr(ctx, store.ErrConflict, "create tenant", `INSERT INTO {schema}.tenants (`+tenantColumns+`)
		VALUES ($1, $2, $3, $4, $5) ON CONFLICT DO NOTHING`, t.ID, t.Realm, t.Private, t.ClaimsVersion, t.CreatedAt)
}

func (s tenants) Get(ctx context.Context, ids ...string) ([]store.Tenant, error) {
	if ids = onlyIDs(ids); len(ids) == 0 {
		return nil, nil
	}
	return all(ctx, s.db, "get tenants", scanTenant, selectTenants+`WHERE id = ANY ($1::uuid[])`, ids)
}

func (s tenants) Update(ctx context.Context, id string, change func(*store.Tenant) error) error {
	if !isID(id) {
		return store.ErrNotFound
	}
	return s.InTx(ctx, func(ctx context.Context) error {
		// NO KEY lets a host's rows go on referring to the tenant meanwhile.
		t, err := one(ctx, s.db, "lock tenant", scanTenant, selectTenants+`WHERE id = $1 FOR NO KEY UPDATE`, id)
		if err != nil {
			return err
		}
		if err := change(&t); err != nil {
			return err
		}
		return s.exec(ctx, "update tenant", `UPDATE {schema}.tenants
			SET private = $2, claims_version = $3, created_at = $4 WHERE id = $1`, id, t.Private, t.ClaimsVersion, t.CreatedAt)
	})
}

func (s tenants) Delete(ctx context.Context, id string) error {
	if !isID(id) {
		return store.ErrNotFound
	}
	return s.execOr(ctx, store.ErrNotFound, "delete tenant", deleteTenants, []string{id})
}

func (s tenants) List(ctx context.Context, q store.TenantQuery) ([]store.Tenant, error) {
	if !isIDOrEmpty(q.After) {
		return nil, nil
	}
	return all(ctx, s.db, "list tenants", scanTenant, selectTenants+
		`WHERE realm = $1 AND ($2::uuid IS NULL OR id > $2) ORDER BY id LIMIT $3`,
		s.replan, q.Realm, nullable(q.After), q.Limit)
}
