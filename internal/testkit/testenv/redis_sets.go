package testenv

import (
	"context"
	"fmt"
	"net"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
)

// Client returns a client with go-redis's defaults, which closes when the test ends.
func (s *RedisServer) Client() *redis.Client {
	client := redis.NewClient(&redis.Options{Addr: s.Addr})
	s.process.tb.Cleanup(func() { _ = client.Close() })
	return client
}

// StartRedisCluster starts three primaries that share the slots, and returns a client of each.
func StartRedisCluster(tb testing.TB) []*redis.Client {
	tb.Helper()
	const size, slots = 3, 16384
	ctx := tb.Context()
	var nodes []*redis.Client
	for i := range size {
		// The default bus port, 10,000 higher, may be taken or out of range.
		_, bus, _ := net.SplitHostPort(freeAddr(tb))
		server := StartRedis(tb, "--cluster-enabled", "yes", "--cluster-port", bus)
		node := server.Client()
		must(tb, node.ClusterAddSlotsRange(ctx, i*slots/size, (i+1)*slots/size-1))
		host, port, _ := net.SplitHostPort(server.Addr)
		for _, earlier := range nodes {
			must(tb, earlier.Do(ctx, "cluster", "meet", host, port, bus))
		}
		nodes = append(nodes, node)
	}
	for _, node := range nodes {
		await(tb, "the cluster is up", func() bool { return strings.Contains(node.ClusterInfo(ctx).Val(), "cluster_state:ok") })
	}
	return nodes
}

// SentinelSet is a primary and its replica, watched by three sentinels.
type SentinelSet struct {
	URL     string // for REDIS_URL
	Primary *RedisServer
	// Link carries the replication. Frozen, it leaves the replica behind.
	Link *TCPProxy

	tb        testing.TB
	replica   *RedisServer
	sentinels []*redis.SentinelClient
}

const masterName = "main"

// StartSentinels returns once the sentinels know each other and the replica.
func StartSentinels(tb testing.TB) *SentinelSet {
	tb.Helper()
	s := &SentinelSet{tb: tb, Primary: StartRedis(tb, "--repl-diskless-sync-delay", "0", "--repl-timeout", "3600")}
	s.Link = Proxy(tb, s.Primary.Addr)
	host, port, _ := net.SplitHostPort(s.Link.Addr)
	s.replica = StartRedis(tb, "--replicaof", host, port, "--repl-timeout", "3600")
	s.Sync()

	addrs := []string{s.startSentinel(), s.startSentinel(), s.startSentinel()}
	s.URL = fmt.Sprintf("redis+sentinel://%s?addr=%s&addr=%s&master_name=%s", addrs[0], addrs[1], addrs[2], masterName)
	for _, sentinel := range s.sentinels {
		await(tb, "the sentinels have met", func() bool {
			master := sentinel.Master(tb.Context(), masterName).Val()
			return master["num-slaves"] == "1" && master["num-other-sentinels"] == "2"
		})
	}
	return s
}

// startSentinel sets long timeouts, which Failover shortens. Short ones would let a busy
// machine start a failover, or have the sentinels point the replica past Link.
func (s *SentinelSet) startSentinel() (addr string) {
	s.tb.Helper()
	program, dir, addr := Binary(s.tb, "redis-server"), serverDir(s.tb.TempDir()), freeAddr(s.tb)
	host, port, _ := net.SplitHostPort(addr)
	dir.write(s.tb, "sentinel.conf", fmt.Sprintf(`bind %s
port %s
sentinel monitor %s %s 2
sentinel down-after-milliseconds %[3]s 600000
sentinel failover-timeout %[3]s 600000
`, host, port, masterName, strings.Replace(s.Primary.Addr, ":", " ", 1)))
	startProcess(s.tb, func() *exec.Cmd {
		cmd := exec.Command(program, "sentinel.conf", "--sentinel")
		cmd.Dir = string(dir)
		return cmd
	}, func() bool { return accepts(addr) }, syscall.SIGKILL)
	client := redis.NewSentinelClient(&redis.Options{Addr: addr})
	s.tb.Cleanup(func() { _ = client.Close() })
	s.sentinels = append(s.sentinels, client)
	return addr
}

// Sync returns when the replica has all that the primary had.
func (s *SentinelSet) Sync() {
	s.tb.Helper()
	ctx, mark, replica := s.tb.Context(), uniqueName(), s.replica.Client()
	must(s.tb, s.Primary.Client().Set(ctx, mark, "1", 0))
	await(s.tb, "the replica has caught up", func() bool { return replica.Exists(ctx, mark).Val() == 1 })
}

// Failover kills the primary, and returns when every sentinel names the replica in its place.
func (s *SentinelSet) Failover() {
	s.tb.Helper()
	ctx := s.tb.Context()
	s.Primary.Stop()
	for _, sentinel := range s.sentinels {
		must(s.tb, sentinel.Set(ctx, masterName, "down-after-milliseconds", "1000"))
		must(s.tb, sentinel.Set(ctx, masterName, "failover-timeout", "3000"))
	}
	for _, sentinel := range s.sentinels {
		await(s.tb, "the replica is promoted", func() bool {
			return strings.Join(sentinel.GetMasterAddrByName(ctx, masterName).Val(), ":") == s.replica.Addr
		})
	}
}

func must(tb testing.TB, cmd redis.Cmder) {
	tb.Helper()
	if err := cmd.Err(); err != nil {
		tb.Fatalf("%s: %v", cmd.FullName(), err)
	}
}

// await is doubly patient: a sentinel that was starved of CPU does nothing for 30 seconds.
func await(tb testing.TB, what string, done func() bool) {
	tb.Helper()
	ctx, cancel := context.WithTimeout(tb.Context(), 2*patience)
	defer cancel()
	for ; !done(); time.Sleep(20 * time.Millisecond) {
		if ctx.Err() != nil {
			tb.Fatalf("gave up waiting until %s", what)
		}
	}
}
