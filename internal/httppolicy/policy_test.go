package httppolicy

import (
	"errors"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/lintel-auth/auth/autherr"
)

func TestOriginsAreWrittenAsBrowsersSendThem(t *testing.T) {
	for raw, want := range map[string]string{
		"HTTPS://App.Test:443/": "https://app.test",
		"http://app.test:80":    "http://app.test",
		"http://app.test:443":   "http://app.test:443",
		"http://[::1]:8080":     "http://[::1]:8080",
		"capacitor://localhost": "capacitor://localhost",
		"*":                     "", "null": "", "app.test": "", "//app.test": "", "https://": "", "https://*.app.test": "",
		"https://app.test/x": "", "https://app.test?x": "", "https://app.test#x": "", "https://me@app.test": "",
	} {
		o, err := NewOrigins([]string{raw})
		if got := strings.Join(o.List, " "); got != want || (err == nil) != (want != "") {
			t.Errorf("%q: got %q, %v; want %q", raw, got, err, want)
		}
	}
}

func TestWritesFromOtherOriginsAreRefused(t *testing.T) {
	o, _ := NewOrigins([]string{"https://App.test:443"})
	for headers, allowed := range map[string]bool{
		"Accept: */*":                 true,
		"Sec-Fetch-Site: same-origin": true,
		"Origin: https://api.test":    true,
		"Origin: https://app.test\nSec-Fetch-Site: cross-site":    true,
		"Origin: https://sub.api.test\nSec-Fetch-Site: same-site": false,
		"Origin: http://app.test":                                 false,
		"Origin: https://app.test.other.test":                     false,
		"Origin: null":                                            false,
	} {
		lines := strings.Split(headers, "\n")
		socket := request("GET https://api.test/", append(lines, "Sec-WebSocket-Version: 13")...)
		for _, r := range []*http.Request{request("POST https://api.test/", lines...), socket} {
			if err := o.Check(r); errors.Is(err, autherr.ErrCrossOrigin) == allowed {
				t.Errorf("%s %q: got %v", r.Method, headers, err)
			}
		}
		if err := o.Check(request("GET https://api.test/", lines...)); err != nil || socket.Method != http.MethodGet {
			t.Errorf("%q: a read was refused (%v) or changed", headers, err)
		}
	}
}

func TestABaseURLIsPlainHTTP(t *testing.T) {
	for raw, ok := range map[string]bool{
		"https://app.test/shop": true, "http://localhost:8080": true,
		"app.test": false, "ftp://app.test": false, "https://": false, "https://me:pw@app.test": false, "https://app.test?": false, "https://app.test#x": false,
	} {
		if _, err := ParseBaseURL(raw); (err == nil) != ok {
			t.Errorf("%q: got %v", raw, err)
		}
	}
}

func TestErrorRepliesCarryTheirHeadersAndNeverTheCause(t *testing.T) {
	for _, tc := range []struct {
		err                    error
		status                 int
		challenge, retry, body string
	}{
		{autherr.ErrNoToken, 401, "Bearer", "", `"code":"NO_TOKEN","details":{}`},
		{autherr.ErrTokenExpired, 401, `Bearer error="invalid_token"`, "", `"TOKEN_EXPIRED"`},
		{autherr.ErrRateLimited.WithRetryAfter(1100 * time.Millisecond), 429, "", "2", `"retry_after":2`},
		{autherr.ErrAccountLocked, 429, "", "1", `"retry_after":1`},
		{autherr.ErrInvalidField.WithDetail("a", "b").WithViolations(autherr.Violation{Field: "f"}), 422, "", "", `"a":"b","violations":[{"field":"f"`},
		{&autherr.Error{Code: "OWN"}, 403, "", "", `"OWN"`},
		{errors.New("the cause"), 503, "", "1", `"SERVICE_UNAVAILABLE"`},
	} {
		var log strings.Builder
		p, w := Policy{Log: slog.New(slog.NewTextHandler(&log, nil))}, httptest.NewRecorder()
		p.Error(w, request("GET /mira"), tc.err)
		h, body := w.Header(), w.Body.String()
		if w.Code != tc.status || h.Get("WWW-Authenticate") != tc.challenge || h.Get("Retry-After") != tc.retry ||
			h.Get("Cache-Control") != "no-store" || !strings.Contains(body, tc.body) || strings.Contains(body, "the cause") {
			t.Errorf("%v: got %d %v %s", tc.err, w.Code, h, body)
		}
		if strings.Contains(log.String(), "the cause") != (tc.status == 503) || strings.Contains(log.String(), "mira") {
			t.Errorf("%v: logged %q", tc.err, log.String())
		}
	}
}
