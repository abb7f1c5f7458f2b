package redis_test

import (
	"testing"

	goredis "github.com/redis/go-redis/v9"

	"github.com/lintel-auth/auth/internal/testkit/testenv"
	"github.com/lintel-auth/auth/store"
	"github.com/lintel-auth/auth/store/memory"
	"github.com/lintel-auth/auth/store/postgres"
	"github.com/lintel-auth/auth/store/redis"
	"github.com/lintel-auth/auth/store/storetest"
)

func TestConformsOverMemory(t *testing.T) {
	storetest.Run(t, func(t *testing.T) store.Store {
		client, prefix := testenv.Redis(t)
		t.Cleanup(func() { wantTTLs(t, client, prefix) })
		return redis.New(memory.New(), client, redis.Options{Prefix: prefix})
	})
}

func TestConformsOverPostgres(t *testing.T) {
	pool := testenv.Postgres(t)
	base := postgres.New(pool, postgres.Options{})
	must(t, base.Setup(t.Context()))
	storetest.Run(t, func(t *testing.T) store.Store {
		client, prefix := testenv.Redis(t)
		testenv.EmptyTables(t, pool, "lintel")
		return redis.New(base, client, redis.Options{Prefix: prefix})
	})
}

// go-redis sends a command again when the connection drops before the reply.
func TestConformsWhenEveryCommandIsSentTwice(t *testing.T) {
	storetest.Run(t, func(t *testing.T) store.Store {
		client, prefix := testenv.Redis(t)
		client.AddHook(sendTwice())
		return redis.New(memory.New(), client, redis.Options{Prefix: prefix})
	})
}

func TestConformsOnACluster(t *testing.T) {
	nodes := testenv.StartRedisCluster(t)
	client := goredis.NewClusterClient(&goredis.ClusterOptions{Addrs: []string{nodes[0].Options().Addr}})
	t.Cleanup(func() { _ = client.Close() })
	storetest.Run(t, func(*testing.T) store.Store {
		return redis.New(memory.New(), client, redis.Options{Prefix: newID() + ":"})
	})
	for i, node := range nodes {
		if len(wantTTLs(t, node, "*{u:")) == 0 {
			t.Errorf("node %d holds no sessions", i)
		}
	}
}
