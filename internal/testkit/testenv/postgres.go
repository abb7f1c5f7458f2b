package testenv

import (
	"context"
	"net/url"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
)

// Postgres returns a pool on a new, empty database. Both go when the test ends.
func Postgres(tb testing.TB) *pgxpool.Pool {
	tb.Helper()
	cfg, err := pgxpool.ParseConfig(PostgresURL(tb))
	if err != nil {
		tb.Fatalf("%s: %v", postgresVar, err)
	}
	// The default follows the CPU count, which is too few for races to happen.
	cfg.MaxConns = max(cfg.MaxConns, 16)
	pool, err := pgxpool.NewWithConfig(context.Background(), cfg)
	if err != nil {
		tb.Fatalf("open a Postgres pool: %v", err)
	}
	tb.Cleanup(pool.Close)
	return pool
}

// PostgresURL returns the URL of a new, empty database, which is dropped when
// the test ends.
func PostgresURL(tb testing.TB) string {
	tb.Helper()
	server := serverURL(tb, postgresVar)
	u, err := url.Parse(server)
	if err != nil || u.Scheme == "" {
		tb.Fatalf("%s must look like postgres://user@host:port/database", postgresVar)
	}
	name := uniqueName()
	if err := administer(server, "CREATE DATABASE "+name); err != nil {
		tb.Fatalf("create a test database: %v", err)
	}
	tb.Cleanup(func() {
		if err := administer(server, "DROP DATABASE "+name+" WITH (FORCE)"); err != nil {
			tb.Errorf("drop the test database: %v", err)
		}
	})
	u.Path = "/" + name
	return u.String()
}

func administer(server, sql string) error {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	conn, err := pgx.Connect(ctx, server)
	if err != nil {
		return err
	}
	defer func() { _ = conn.Close(ctx) }()
	_, err = conn.Exec(ctx, sql)
	return err
}
