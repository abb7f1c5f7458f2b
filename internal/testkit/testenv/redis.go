package testenv

import (
	"context"
	"net"
	"os/exec"
	"syscall"
	"testing"

	"github.com/redis/go-redis/v9"
)

// Redis returns a client of the shared server and a key prefix, ending in a
// colon, that is this test's alone. Keys under it go when the test ends.
func Redis(tb testing.TB) (client redis.UniversalClient, prefix string) {
	tb.Helper()
	opts, err := redis.ParseURL(serverURL(tb, redisVar))
	if err != nil {
		tb.Fatalf("%s must look like redis://host:port", redisVar)
	}
	client, prefix = redis.NewClient(opts), uniqueName()+":"
	tb.Cleanup(func() {
		_ = client.Close()
		if err := deleteKeys(opts, prefix); err != nil {
			tb.Errorf("delete the test's Redis keys: %v", err)
		}
	})
	if err := client.Ping(tb.Context()).Err(); err != nil {
		tb.Fatalf("reach Redis: %v", err)
	}
	return client, prefix
}

// deleteKeys has its own client because the test may have closed the other.
func deleteKeys(opts *redis.Options, prefix string) error {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	client := redis.NewClient(opts)
	defer func() { _ = client.Close() }()
	keys := client.Scan(ctx, 0, prefix+"*", 1000).Iterator()
	batch := client.Pipeline()
	for key := range keys.Vals(ctx) {
		batch.Del(ctx, key)
	}
	if err := keys.Err(); err != nil {
		return err
	}
	_, err := batch.Exec(ctx)
	return err
}

// RedisServer is a redis-server that one test has to itself.
type RedisServer struct {
	Addr string // host:port
	URL  string
	Dir  string // its working directory, where SAVE writes dump.rdb

	process *process
}

// StartRedis starts a server that stops when the test ends. It saves nothing
// unless told to; args, such as "--appendonly", "yes", override the defaults.
func StartRedis(tb testing.TB, args ...string) *RedisServer {
	tb.Helper()
	program := Binary(tb, "redis-server")
	s := &RedisServer{Addr: freeAddr(tb), Dir: tb.TempDir()}
	s.URL = "redis://" + s.Addr
	host, port, _ := net.SplitHostPort(s.Addr)
	args = append([]string{"--bind", host, "--port", port, "--dir", s.Dir, "--save", ""}, args...)
	s.process = startProcess(tb, func() *exec.Cmd { return exec.Command(program, args...) }, s.ready, syscall.SIGKILL)
	return s
}

// Stop kills the server, as a crash would.
func (s *RedisServer) Stop() { s.process.stop() }

// Restart kills the server if it runs, and starts it on the same port and directory.
func (s *RedisServer) Restart() {
	s.process.tb.Helper()
	s.process.stop()
	s.process.start()
}

func (s *RedisServer) ready() bool {
	if !accepts(s.Addr) {
		return false // asked first because go-redis logs failed dials
	}
	client := redis.NewClient(&redis.Options{Addr: s.Addr, MaxRetries: -1})
	defer func() { _ = client.Close() }()
	err := client.Ping(context.Background()).Err()
	return err == nil || redis.IsAuthError(err)
}
