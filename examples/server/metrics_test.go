package main

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/lintel-auth/auth/internal/testkit/rig"
)

func TestMetricsAreServed(t *testing.T) {
	s := start(t, vars{})
	s.call(201, "POST "+api+"/register", "", mira)
	response, err := http.Get(s.url + "/metrics")
	rig.Is(t, err, nil)
	defer response.Body.Close()
	text := string(rig.Must(io.ReadAll(response.Body)))
	for _, line := range []string{"\nauth_registrations_total 1\n", "\ngo_goroutines "} {
		if !strings.Contains(text, line) {
			t.Errorf("no %q in:\n%s", line, text)
		}
	}
}

func TestMetricsAreKeptFromStrangers(t *testing.T) {
	s := start(t, vars{"METRICS_TOKEN": "scraper"})
	s.call(403, "GET /metrics", "", "")
	s.call(403, "GET /metrics", "guess", "")

	for _, c := range []struct {
		token, peer, header, value string
		admitted                   bool
	}{
		{"", "[::1]:1", "Accept", "*/*", true},
		{"", "203.0.113.7:1", "Authorization", "Bearer ", false},
		{"", "127.0.0.1:1", "X-Forwarded-For", "203.0.113.7", false},
		{"scraper", "203.0.113.7:1", "Authorization", "Bearer scraper", true},
	} {
		r, w := httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/metrics", nil), httptest.NewRecorder()
		r.RemoteAddr = c.peer
		r.Header.Set(c.header, c.value)
		forScrapers(c.token, http.NotFoundHandler())(w, r)
		rig.Equal(t, w.Code != http.StatusForbidden, c.admitted)
	}
}
