package main

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/authtest"
)

func TestNotesStayInTheirTeam(t *testing.T) {
	pool := newDatabase(t)
	at := authtest.New(t, func(cfg *auth.Config) { useDatabase(cfg, pool) })
	handler, err := newBoard(t.Context(), at.Auth, pool)
	must(t, err)
	send := func(r *http.Request, want int) string {
		t.Helper()
		r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
		reply := httptest.NewRecorder()
		handler.ServeHTTP(reply, r)
		if reply.Code != want {
			t.Fatalf("%s %s: got %d, want %d", r.Method, r.URL, reply.Code, want)
		}
		return reply.Body.String()
	}

	mira := at.SignIn(t, authtest.User{Email: "mira@example.test", TenantRole: "member"})
	viewer := at.SignIn(t, authtest.User{TenantRole: "viewer", TenantID: mira.TenantID})
	outsider := at.SignIn(t, authtest.User{TenantRole: "owner"})

	path := "/teams/" + mira.TenantID + "/notes"
	send(mira.Request("POST", path, strings.NewReader("text=Buy+tea")), http.StatusSeeOther)
	send(viewer.Request("POST", path, strings.NewReader("text=No")), http.StatusForbidden)
	send(outsider.Request("POST", path, strings.NewReader("text=No")), http.StatusForbidden)

	if page := send(viewer.Request("GET", "/", nil), http.StatusOK); !strings.Contains(page, "mira@example.test: Buy tea") {
		t.Errorf("the team does not see the note:\n%s", page)
	}
	if page := send(outsider.Request("GET", "/", nil), http.StatusOK); strings.Contains(page, "Buy tea") {
		t.Error("another team sees the note")
	}

	must(t, at.Auth.Users().Delete(t.Context(), mira.User.ID))
	if page := send(viewer.Request("GET", "/", nil), http.StatusOK); strings.Contains(page, "Buy tea") {
		t.Error("the note outlasts its author")
	}
}

// newDatabase returns a pool on an empty database, which is dropped when the test ends.
func newDatabase(t *testing.T) *pgxpool.Pool {
	t.Helper()
	ctx := context.Background() // t.Context() ends before the clean-up runs
	server, err := pgxpool.New(ctx, serverURL(t))
	must(t, err)
	t.Cleanup(server.Close)

	name := fmt.Sprint("notes_test_", time.Now().UnixNano())
	_, err = server.Exec(ctx, "CREATE DATABASE "+name)
	must(t, err)
	t.Cleanup(func() {
		_, err := server.Exec(ctx, "DROP DATABASE "+name+" WITH (FORCE)")
		must(t, err)
	})

	config := server.Config()
	config.ConnConfig.Database = name
	pool, err := pgxpool.NewWithConfig(ctx, config)
	must(t, err)
	t.Cleanup(pool.Close)
	return pool
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
