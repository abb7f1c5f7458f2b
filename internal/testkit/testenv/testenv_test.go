package testenv

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
)

// verdict records how a helper ends a test.
type verdict struct {
	testing.TB
	text string
}

func (v *verdict) Skipf(format string, args ...any)  { v.end("skip: " + fmt.Sprintf(format, args...)) }
func (v *verdict) Fatalf(format string, args ...any) { v.end("fail: " + fmt.Sprintf(format, args...)) }

func (v *verdict) end(text string) {
	v.text = text
	runtime.Goexit()
}

func TestWhatIsMissingSkipsExceptInCI(t *testing.T) {
	t.Setenv(postgresVar, "")
	t.Setenv(redisVar, "")
	for ci, want := range map[string]string{"": "skip: ", "true": "fail: "} {
		t.Setenv("CI", ci)
		for name, helper := range map[string]func(testing.TB){
			postgresVar:       func(tb testing.TB) { Postgres(tb) },
			redisVar:          func(tb testing.TB) { Redis(tb) },
			"no-such-program": func(tb testing.TB) { Binary(tb, "no-such-program") },
		} {
			v := &verdict{TB: t}
			var run sync.WaitGroup
			run.Go(func() { helper(v) })
			run.Wait()
			if !strings.HasPrefix(v.text, want+name) || !strings.Contains(v.text, "scripts/test") {
				t.Errorf("CI=%q: got %q, want %q and advice", ci, v.text, want+name)
			}
		}
	}
}

func TestProxyFreezesCutsAndRestores(t *testing.T) {
	echo := listen(t)
	defer echo.Close()
	go func() {
		for conn, err := echo.Accept(); err == nil; conn, err = echo.Accept() {
			go func() { _, _ = io.Copy(conn, conn); _ = conn.Close() }()
		}
	}()
	p := Proxy(t, echo.Addr().String())
	send := func() net.Conn {
		conn, err := net.Dial("tcp", p.Addr)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = conn.Close() })
		_, _ = conn.Write([]byte{1}) // a failure shows in the read
		return conn
	}
	expect := func(want string, conn net.Conn, wait time.Duration) {
		t.Helper()
		_ = conn.SetReadDeadline(time.Now().Add(wait))
		got := "closed"
		if _, err := conn.Read(make([]byte, 1)); err == nil {
			got = "answered"
		} else if errors.Is(err, os.ErrDeadlineExceeded) {
			got = "silent"
		}
		if got != want {
			t.Fatalf("the connection is %s, want %s", got, want)
		}
	}
	p.Freeze()
	conn := send()
	expect("silent", conn, 50*time.Millisecond)
	p.Restore()
	expect("answered", conn, patience)
	p.Cut()
	expect("closed", conn, patience)
	expect("closed", send(), patience)
	p.Restore()
	expect("answered", send(), patience)
}

func TestARestartedRedisHasOnlyWhatItSaved(t *testing.T) {
	server, ctx := StartRedis(t), t.Context()
	client := redis.NewClient(&redis.Options{Addr: server.Addr})
	defer client.Close()
	if err := errors.Join(client.Set(ctx, "saved", 1, 0).Err(), client.Save(ctx).Err(), client.Set(ctx, "lost", 1, 0).Err()); err != nil {
		t.Fatal(err)
	}
	server.Stop()
	if accepts(server.Addr) {
		t.Error("a stopped server accepts connections")
	}
	server.Restart()
	if keys, err := client.Keys(ctx, "*").Result(); err != nil || len(keys) != 1 || keys[0] != "saved" {
		t.Errorf("keys = %q, %v; want only the saved one", keys, err)
	}
}

func TestRedisKeysGoWithTheirTest(t *testing.T) {
	client, mine := Redis(t)
	var theirs string
	t.Run("another test", func(t *testing.T) {
		_, theirs = Redis(t)
		if err := client.MSet(t.Context(), mine+"k", 1, theirs+"k", 1).Err(); err != nil {
			t.Fatal(err)
		}
	})
	got, err := client.MGet(t.Context(), mine+"k", theirs+"k").Result()
	if err != nil || got[0] == nil || got[1] != nil {
		t.Errorf("own key and the ended test's = %v, %v; want only the first", got, err)
	}
}
