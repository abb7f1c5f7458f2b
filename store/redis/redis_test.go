package redis_test

import (
	"context"
	"strings"
	"testing"

	goredis "github.com/redis/go-redis/v9"

	"github.com/lintel-auth/auth/internal/testkit/testenv"
	"github.com/lintel-auth/auth/store"
	"github.com/lintel-auth/auth/store/memory"
	"github.com/lintel-auth/auth/store/redis"
)

func TestSetupNamesEveryMistake(t *testing.T) {
	// With no address, this client dials nothing.
	replicas := goredis.NewClusterClient(&goredis.ClusterOptions{RouteRandomly: true})
	t.Cleanup(func() { _ = replicas.Close() })
	for _, tt := range []struct {
		store store.Store
		want  []string
	}{
		{redis.New(store.Store{}, nil, redis.Options{Prefix: "{}"}), []string{"client is nil", "braces", "base store"}},
		{redis.New(memory.New(), (*goredis.Client)(nil), redis.Options{}), []string{"client is nil"}},
		{redis.New(memory.New(), replicas, redis.Options{}), []string{"replicas"}},
	} {
		err := tt.store.Setup(t.Context())
		for _, want := range tt.want {
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want it to mention %q", err, want)
			}
		}
	}
}

func TestSetupRunsThatOfTheBaseIfItHasOne(t *testing.T) {
	client, prefix := testenv.Redis(t)
	base := memory.New()
	base.Setup = func(context.Context) error { return errBaseDown }
	wantErr(t, "Setup", redis.New(base, client, redis.Options{Prefix: prefix}).Setup(t.Context()), errBaseDown)
	base.Setup = nil
	must(t, redis.New(base, client, redis.Options{Prefix: prefix}).Setup(t.Context()))
}
