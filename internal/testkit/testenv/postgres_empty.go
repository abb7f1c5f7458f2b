package testenv

import (
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"
)

// EmptyTables deletes every row in a schema, except the record of its migrations.
// That is many times quicker than migrating a new schema, or than TRUNCATE.
func EmptyTables(tb testing.TB, pool *pgxpool.Pool, schema string) {
	tb.Helper()
	var deletes string
	err := pool.QueryRow(tb.Context(), `SELECT string_agg(format('DELETE FROM %I.%I', schemaname, tablename), ';')
		FROM pg_tables WHERE schemaname = $1 AND tablename <> 'lintel_migrations'`, schema).Scan(&deletes)
	if err == nil {
		_, err = pool.Exec(tb.Context(), deletes)
	}
	if err != nil {
		tb.Fatalf("empty the tables of %q: %v", schema, err)
	}
}
