package compat

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	gomodule "golang.org/x/mod/module"
	"golang.org/x/mod/zip"

	"github.com/lintel-auth/auth"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/internal/testkit/testenv"
)

// release is the working tree as it stands, committed and tagged in a repository of its own.
type release struct {
	dir, version string
	cache        string // the machine's module cache
	env          []string
}

func TestWorksFromOutsideTheCheckout(t *testing.T) {
	t.Parallel()
	r, sums := newRelease(t), map[string]bool{}
	// Dependencies come from the module cache alone, where go.sum has vouched for them.
	dependencies := "file://" + filepath.ToSlash(filepath.Join(r.cache, "cache", "download"))
	for name, env := range map[string][]string{
		"git": {
			"GOPRIVATE=" + module, "GONOPROXY=" + module, "GOPROXY=" + dependencies, "GIT_CONFIG_COUNT=1",
			"GIT_CONFIG_KEY_0=url.file://" + filepath.ToSlash(r.dir) + ".insteadOf", "GIT_CONFIG_VALUE_0=https://" + module,
		},
		"zip": {"GONOPROXY=none", "GOPROXY=" + r.proxy(t) + "," + dependencies},
	} {
		t.Run(name, func(t *testing.T) {
			r.forgetAfter(t)
			app, bin := t.TempDir(), t.TempDir()
			env = append(append(env, r.env...), "GOBIN="+bin)
			program, addr := readmeProgram(t)
			Is(t, os.WriteFile(filepath.Join(app, "main.go"), []byte(program), 0o644), nil)
			run(t, app, env, "go", "mod", "init", "example.com/app")
			run(t, app, env, "go", "get", module+"@"+r.version)
			run(t, app, env, "go", "install", "-mod=mod", ".")
			sums[run(t, app, env, "go", "list", "-m", "-f", "{{.Sum}}", module)] = true

			run(t, bin, env, "go", "install", module+"/cmd/lintel@"+r.version)
			lintel := filepath.Join(bin, "lintel")
			Equal(t, run(t, bin, nil, lintel, "version"), "lintel "+r.version)
			secret := "AUTH_SECRET=" + run(t, bin, nil, lintel, "secret")
			useProgram(t, filepath.Join(bin, "app"), secret, addr)
			t.Run("on Postgres", func(t *testing.T) { useCommand(t, lintel, secret) })
		})
	}
	if len(sums) > 1 {
		t.Errorf("git and the zip give different modules: %v", sums)
	}
}

func newRelease(t *testing.T) release {
	git := testenv.Binary(t, "git")
	r := release{dir: t.TempDir(), cache: run(t, root, nil, "go", "env", "GOMODCACHE"), env: []string{
		"GOSUMDB=off", "GOWORK=off", "GOFLAGS=-buildvcs=false",
		"GIT_ALLOW_PROTOCOL=file", "GIT_CONFIG_GLOBAL=" + os.DevNull, "GIT_CONFIG_NOSYSTEM=1",
	}}
	run(t, root, nil, "go", "mod", "download")
	// This reads the working tree by its .gitignore, and needs no repository there.
	tree := "--work-tree=" + Must(filepath.Abs(root))
	run(t, r.dir, r.env, git, "init", "--quiet")
	run(t, r.dir, r.env, git, tree, "add", "--all")
	run(t, r.dir, r.env, git, "-c", "user.name=test", "-c", "user.email=test@example.test", "commit", "--quiet", "--message=release")
	run(t, r.dir, r.env, git, "checkout", "--quiet", "--", ".")
	// The version follows the content, so no cache can answer with an older tree.
	r.version = "v0.0.1-test.t" + run(t, r.dir, r.env, git, "rev-parse", "--short=12", "HEAD^{tree}")
	run(t, r.dir, r.env, git, "tag", r.version)
	return r
}

// proxy returns the URL of a module proxy that has only the release.
func (r release) proxy(t *testing.T) string {
	var archive bytes.Buffer
	Is(t, zip.CreateFromDir(&archive, gomodule.Version{Path: module, Version: r.version}, r.dir), nil)
	proxy := t.TempDir()
	dir := filepath.Join(proxy, module, "@v")
	Is(t, os.MkdirAll(dir, 0o755), nil)
	for name, content := range map[string][]byte{
		"list":              []byte(r.version + "\n"),
		r.version + ".info": indented(JSON{"Version": r.version}),
		r.version + ".mod":  Must(os.ReadFile(filepath.Join(r.dir, "go.mod"))),
		r.version + ".zip":  archive.Bytes(),
	} {
		Is(t, os.WriteFile(filepath.Join(dir, name), content, 0o644), nil)
	}
	return "file://" + filepath.ToSlash(proxy)
}

// forgetAfter takes the release out of the module cache when the test ends, so that the
// next has to fetch it.
func (r release) forgetAfter(t *testing.T) {
	made := []string{filepath.Join(r.cache, module+"@"+r.version)}
	download := filepath.Join(r.cache, "cache", "download", module)
	clones := func() (found []string) {
		for _, info := range Must(filepath.Glob(filepath.Join(r.cache, "cache", "vcs", "*.info"))) {
			if strings.HasSuffix(string(Must(os.ReadFile(info))), "https://"+module) {
				found = append(found, Must(filepath.Glob(strings.TrimSuffix(info, ".info")+"*"))...)
			}
		}
		return found
	}
	hadClone := clones() != nil
	if _, err := os.Stat(download); errors.Is(err, fs.ErrNotExist) {
		made = append(made, download)
	}
	t.Cleanup(func() {
		made = append(made, Must(filepath.Glob(filepath.Join(download, "@v", r.version+".*")))...)
		if !hadClone {
			made = append(made, clones()...)
		}
		for _, path := range made {
			_ = filepath.WalkDir(path, func(path string, _ fs.DirEntry, _ error) error { return os.Chmod(path, 0o755) }) // it may not exist
			Is(t, os.RemoveAll(path), nil)
		}
	})
}

// readmeProgram returns the README's program, changed only to listen on a free port.
func readmeProgram(t *testing.T) (program, addr string) {
	readme := string(Must(os.ReadFile(filepath.Join(root, "README.md"))))
	program = matches(t, "(?s)```go\n(package main\n.*?)```", readme)[0][1]
	l := Must(net.Listen("tcp", "127.0.0.1:0"))
	addr = l.Addr().String()
	Is(t, l.Close(), nil)
	listen := regexp.MustCompile(`"(127\.0\.0\.1|localhost):\d+"`)
	if !listen.MatchString(program) {
		t.Fatal("the README's program names no loopback address to listen on")
	}
	return listen.ReplaceAllString(program, `"`+addr+`"`), addr
}

func useProgram(t *testing.T, binary, secret, addr string) {
	cmd := exec.Command(binary)
	cmd.Env, cmd.Stderr = []string{secret}, t.Output()
	Is(t, cmd.Start(), nil)
	exited := make(chan struct{})
	go func() {
		_ = cmd.Wait() // it runs until it is killed
		close(exited)
	}()
	defer func() {
		_ = cmd.Process.Kill() // it may have exited
		<-exited
	}()
	for deadline := time.After(time.Minute); ; {
		if conn, err := net.Dial("tcp", addr); err == nil {
			Is(t, conn.Close(), nil)
			break
		}
		select {
		case <-exited:
			t.Fatal("the program exited")
		case <-deadline:
			t.Fatal("the program does not listen")
		case <-time.After(20 * time.Millisecond):
		}
	}
	call := func(method, path, bearer, body string, status int) []byte {
		request := Must(http.NewRequestWithContext(t.Context(), method, "http://"+addr+path, strings.NewReader(body)))
		if bearer != "" {
			request.Header.Set("Authorization", "Bearer "+bearer)
		}
		response, err := http.DefaultClient.Do(request)
		Is(t, err, nil)
		defer response.Body.Close()
		Equal(t, response.StatusCode, status)
		return Must(io.ReadAll(response.Body))
	}
	var tokens auth.Tokens
	Is(t, json.Unmarshal(call("POST", "/api/v1/auth/register", "", `{"email":"`+Email+`","password":"`+Password+`"}`, 201), &tokens), nil)
	call("GET", "/hello", "", "", 401)
	Equal(t, string(call("GET", "/hello", tokens.AccessToken, "", 200)), "hello, "+tokens.User.ID+"\n")
}

func useCommand(t *testing.T, lintel, secret string) {
	env := []string{secret, "DATABASE_URL=" + testenv.PostgresURL(t), "REDIS_URL=", "RABBITMQ_URL=", "SMTP_URL="}
	run(t, ".", env, lintel, "migrate")
	run(t, ".", env, lintel, "users", "create", "--email", Email, "--no-password")
	var user auth.User
	Is(t, json.Unmarshal([]byte(run(t, ".", env, lintel, "users", "show", Email, "--json")), &user), nil)
	Equal(t, user.Email, Email)
}
