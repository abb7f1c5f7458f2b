package httppolicy

import (
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"testing"
)

// request builds a request, which is never sent, from "METHOD URL" and header lines.
func request(line string, headers ...string) *http.Request {
	method, target, _ := strings.Cut(line, " ")
	r := httptest.NewRequest(method, target, nil)
	for _, h := range headers {
		name, value, _ := strings.Cut(h, ": ")
		r.Header.Add(name, value)
	}
	return r
}

func proxies(t *testing.T, header string, trusted ...string) Proxies {
	t.Helper()
	p, err := NewProxies(trusted, header)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestClientIPIsTheNearestUntrustedAddress(t *testing.T) {
	const xff, proxy, client, forged = "X-Forwarded-For", "10.0.0.1:1", "203.0.113.7", "198.51.100.6"
	var (
		none      = proxies(t, xff)
		chain     = proxies(t, xff, "10.0.0.0/8", "fe80::1")
		forwarded = proxies(t, "forwarded", "10.0.0.0/8")
		single    = proxies(t, "X-Real-IP", "10.0.0.0/8")
	)
	for name, tc := range map[string]struct {
		p                   Proxies
		peer, headers, want string
	}{
		"no proxy is trusted":    {none, proxy, xff + ": " + forged, "10.0.0.1"},
		"untrusted peer":         {chain, client + ":1", xff + ": " + forged, client},
		"no header":              {chain, proxy, "Accept: */*", "10.0.0.1"},
		"forged entry":           {chain, proxy, xff + ": " + forged + ", " + client, client},
		"forged proxy":           {chain, proxy, xff + ": " + forged + ", 10.0.0.9, " + client, client},
		"forged junk":            {chain, proxy, xff + `: ",,junk, ` + client, client},
		"forged line":            {chain, proxy, xff + ": " + forged + "\n" + xff + ": " + client, client},
		"chain":                  {chain, proxy, xff + ": " + forged + "," + client + ":99, 10.0.0.3, 10.0.0.2", client},
		"junk from the proxy":    {chain, proxy, xff + ": " + forged + ", unknown", "10.0.0.1"},
		"other headers":          {chain, proxy, "X-Real-IP: " + forged + "\nForwarded: for=" + forged, "10.0.0.1"},
		"Forwarded":              {forwarded, proxy, "Forwarded: for=" + forged + `, for="[2001:db8::7]:99";proto=https, for=10.0.0.2`, "2001:db8::7"},
		"Forwarded, open quote":  {forwarded, proxy, "Forwarded: for=" + forged + `;x=", for=` + client, client},
		"Forwarded, no fallback": {forwarded, proxy, xff + ": " + forged, "10.0.0.1"},
		"one address":            {single, proxy, "X-Real-IP: " + forged + "\nX-Real-IP: " + client, client},
		"one address, untrusted": {single, client + ":1", "X-Real-IP: " + forged, client},
		"mapped peer":            {chain, "[::ffff:10.0.0.1]:1", xff + ": " + client, client},
		"peer with a zone":       {chain, "[fe80::1%eth0]:1", xff + ": " + client, client},
		"peer without a port":    {chain, "2001:db8::7", xff + ": " + forged, "2001:db8::7"},
		"Unix socket":            {chain, "@", xff + ": " + client, client},
		"Unix socket, no trust":  {none, "@", xff + ": " + forged, ""},
		"no peer, zero value":    {Proxies{}, "", xff + ": " + forged, ""},
	} {
		r := request("GET /", strings.Split(tc.headers, "\n")...)
		r.RemoteAddr = tc.peer
		if want, _ := netip.ParseAddr(tc.want); tc.p.ClientIP(r) != want {
			t.Errorf("%s: got %s, want %s", name, tc.p.ClientIP(r), want)
		}
	}
}

func TestOnlyATrustedProxyVouchesForHTTPS(t *testing.T) {
	const peer = "192.0.2.1" // httptest's
	trusted, forwarded := proxies(t, "X-Forwarded-For", peer), proxies(t, "Forwarded", peer)
	for i, tc := range []struct {
		p              Proxies
		scheme, header string
		want           bool
	}{
		{Proxies{}, "http", "X-Forwarded-Proto: https", false},
		{Proxies{}, "https", "X-Forwarded-Proto: http", true},
		{trusted, "http", "X-Forwarded-Proto: HTTPS , http", true},
		{trusted, "https", "X-Forwarded-Proto: http", false},
		{trusted, "https", "Accept: */*", true},
		{trusted, "http", "Forwarded: proto=https", false},
		{forwarded, "http", `Forwarded: for=203.0.113.7; Proto="https", for=10.0.0.2;proto=http`, true},
		{forwarded, "https", "Forwarded: for=203.0.113.7;proto=http", false},
		{forwarded, "http", "X-Forwarded-Proto: https", true},
		{proxies(t, "Forwarded"), "http", "Forwarded: proto=https", false},
	} {
		if got := tc.p.HTTPS(request("GET "+tc.scheme+"://app.test/", tc.header)); got != tc.want {
			t.Errorf("case %d, %s: got %t", i, tc.header, got)
		}
	}
}

func TestEveryMalformedProxyIsNamed(t *testing.T) {
	_, err := NewProxies([]string{"10.0.0.0/33", "10.0.0.1", "proxy.test"}, "X-Forwarded-For")
	if err == nil || !strings.Contains(err.Error(), "10.0.0.0/33") || !strings.Contains(err.Error(), "proxy.test") {
		t.Errorf("got %v", err)
	}
}
