package main

import (
	"context"
	"encoding/json"
	"io"
	"maps"
	"net/http"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/internal/testkit/testenv"
)

const (
	api       = "/api/v1/auth"
	clientIP  = "203.0.113.77"
	userAgent = "QuillBrowser/9.4"
	mira      = `{"email":"` + rig.Email + `","password":"` + rig.Password + `"}`
)

type vars map[string]string

// getenv adds the settings that keep a test on loopback and quick.
func (v vars) getenv(name string) string {
	all := vars{"ADDR": "127.0.0.1:0", "BCRYPT_ROUNDS": "4"}
	maps.Copy(all, v)
	return all[name]
}

func onMemory(*testing.T) vars { return vars{} }

func onPostgres(t *testing.T) vars {
	return vars{"AUTH_SECRET": rig.Secret, "DATABASE_URL": testenv.PostgresURL(t)}
}

func onRedis(t *testing.T) vars {
	v := onPostgres(t)
	v["REDIS_URL"] = testenv.StartRedis(t).URL
	return v
}

func eachDatabase(t *testing.T, test func(*testing.T, vars)) {
	t.Run("postgres", func(t *testing.T) { test(t, onPostgres(t)) })
	t.Run("redis", func(t *testing.T) { test(t, onRedis(t)) })
}

type server struct {
	t             *testing.T
	url, greeting string
	stop          func() error
	tokens        []string // all that it has handed out
}

type writerFunc func([]byte)

func (f writerFunc) Write(p []byte) (int, error) {
	f(p)
	return len(p), nil
}

// start calls run, and returns once it has greeted.
func start(t *testing.T, v vars) *server {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	greeted, done := make(chan string, 1), make(chan error, 1)
	go func() { done <- run(ctx, v.getenv, writerFunc(func(p []byte) { greeted <- string(p) })) }()
	s := &server{t: t, stop: sync.OnceValue(func() error {
		cancel()
		return <-done
	})}
	select {
	case s.greeting = <-greeted:
	case err := <-done:
		t.Fatalf("the server did not start: %v", err)
	}
	t.Cleanup(func() { rig.Is(t, s.stop(), nil) })
	s.url = regexp.MustCompile(`http://\S+`).FindString(s.greeting)
	return s
}

type answer struct {
	Access    string `json:"access_token"`
	Refresh   string `json:"refresh_token"`
	Sub, Code string
	Email     string
	User      struct{ ID string }
	text      string
}

func (a answer) refreshBody() string { return `{"refresh_token":"` + a.Refresh + `"}` }

// call fails the test unless the reply has this status.
func (s *server) call(status int, route, bearer, body string) (a answer) {
	s.t.Helper()
	method, path, _ := strings.Cut(route, " ")
	r := rig.Must(http.NewRequestWithContext(s.t.Context(), method, s.url+path, strings.NewReader(body)))
	r.Close = true
	r.Header = http.Header{"Content-Type": {"application/json"}, "User-Agent": {userAgent}, "X-Forwarded-For": {clientIP}}
	if bearer != "" {
		r.Header.Set("Authorization", "Bearer "+bearer)
	}
	response, err := http.DefaultClient.Do(r)
	rig.Is(s.t, err, nil)
	defer response.Body.Close()
	data := rig.Must(io.ReadAll(response.Body))
	if response.StatusCode != status || (len(data) > 0 && json.Unmarshal(data, &a) != nil) {
		s.t.Fatalf("%s: got %d %s, want %d", route, response.StatusCode, data, status)
	}
	a.text = string(data)
	if a.Access != "" {
		s.tokens = append(s.tokens, a.Access, a.Refresh)
	}
	return a
}
