package postgres_test

import (
	"testing"

	"github.com/lintel-auth/auth/internal/testkit/testenv"
	"github.com/lintel-auth/auth/store"
	"github.com/lintel-auth/auth/store/postgres"
	"github.com/lintel-auth/auth/store/storetest"
)

// conform runs the suite on one schema, emptied for each test. route turns the URL
// of the database into the one that the store uses.
func conform(t *testing.T, route func(url string) string) {
	url, o := testenv.PostgresURL(t), postgres.Options{Schema: "Test-1"}
	admin := connect(t, with(t, url, "synchronous_commit", "off"))
	// The suite crashes no server, so no commit need wait for the disk.
	execute(t, admin, `ALTER DATABASE `+admin.Config().ConnConfig.Database+` SET synchronous_commit = off`)
	s := setUp(t, connect(t, route(url)), o)
	storetest.Run(t, func(t *testing.T) store.Store {
		testenv.EmptyTables(t, admin, o.Schema)
		return s
	})
}

// The two tests after this one use the fourth mode, exec.
func TestConformsInEveryQueryMode(t *testing.T) {
	t.Parallel()
	for _, mode := range []string{"cache_statement", "cache_describe", "simple_protocol"} {
		t.Run(mode, func(t *testing.T) {
			t.Parallel()
			conform(t, func(url string) string { return with(t, url, "default_query_exec_mode", mode) })
		})
	}
}

func TestConformsWhateverTheSessionDefaults(t *testing.T) {
	t.Parallel()
	conform(t, func(url string) string {
		return with(t, url, "default_query_exec_mode", "exec",
			"default_transaction_isolation", "serializable", "search_path", "nowhere", "timezone", "Asia/Kathmandu")
	})
}

func TestConformsThroughPgBouncerInTransactionMode(t *testing.T) {
	t.Parallel()
	conform(t, func(url string) string { return with(t, testenv.PgBouncer(t, url), "default_query_exec_mode", "exec") })
}
