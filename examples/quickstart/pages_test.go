package main

import (
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// start runs the program, changed only to listen on a free port, and returns its URL.
func start(t *testing.T) string {
	t.Helper()
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	addr, dir := l.Addr().String(), t.TempDir()
	_ = l.Close() // the program takes the port
	source, binary := filepath.Join(dir, "main.go"), filepath.Join(dir, "app.exe")
	if err := os.WriteFile(source, []byte(strings.Replace(read(t, "main.go"), "127.0.0.1:8080", addr, 1)), 0o600); err != nil {
		t.Fatal(err)
	}
	goWithoutCgo(t, "build", "-o", binary, source)

	cmd := exec.CommandContext(t.Context(), binary)
	cmd.Env, cmd.Stderr = append(os.Environ(), "AUTH_SECRET=kD3v9QmZx7Lr2TbW8nYc5HfJ0sGa4UeP6oXi1RwNqVM="), t.Output()
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = cmd.Wait() }) // the end of the test's context kills it
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(20 * time.Millisecond) {
		if conn, err := net.Dial("tcp", addr); err == nil {
			_ = conn.Close()
			return "http://" + addr
		}
	}
	t.Fatal("the program does not listen")
	return ""
}

func TestAStrangerSignsUpOnThePagesAndIsGreeted(t *testing.T) {
	base := start(t)
	var cookies []*http.Cookie
	visit := func(method, path, form string, status int) (location, body string) {
		t.Helper()
		r, err := http.NewRequestWithContext(t.Context(), method, base+path, strings.NewReader(form))
		if err != nil {
			t.Fatal(err)
		}
		r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
		for _, c := range cookies {
			r.AddCookie(c)
		}
		reply, err := http.DefaultTransport.RoundTrip(r)
		if err != nil {
			t.Fatal(err)
		}
		defer reply.Body.Close()
		data, err := io.ReadAll(reply.Body)
		if err != nil || reply.StatusCode != status {
			t.Fatalf("%s %s: got %d (%v), want %d\n%s", method, path, reply.StatusCode, err, status, data)
		}
		cookies = append(cookies, reply.Cookies()...)
		return reply.Header.Get("Location"), string(data)
	}

	visit("GET", "/hello", "", http.StatusUnauthorized)
	signIn, _ := visit("GET", "/", "", http.StatusSeeOther)
	if _, page := visit("GET", signIn, "", http.StatusOK); !strings.Contains(page, "/auth/sign-up") {
		t.Errorf("%s does not offer a sign-up:\n%s", signIn, page)
	}
	form := url.Values{"email": {"mira@example.test"}, "password": {"Teapot-Orbit-41"}}
	home, _ := visit("POST", "/auth/sign-up", form.Encode(), http.StatusSeeOther)
	if _, page := visit("GET", home, "", http.StatusOK); !strings.HasPrefix(page, "hello, ") {
		t.Errorf("%s does not greet the user:\n%s", home, page)
	}
}
