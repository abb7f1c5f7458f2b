package browser

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/lintel-auth/auth"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
)

// site is a node whose BaseURL is its own loopback port.
type site struct {
	*Rig
	// url names it as localhost, since browsers offer no passkeys on an IP address.
	url string
}

// newSite serves the rig's Mux, once mount has added features and routes to it.
func newSite(t *testing.T, mount func(*Rig), options ...Option) *site {
	t.Helper()
	server := httptest.NewUnstartedServer(nil)
	t.Cleanup(server.Close)
	s := &site{url: localhost("http://" + server.Listener.Addr().String())}
	s.Rig = New(t, Memory(), append([]Option{Messaging, func(c *auth.Config) { c.BaseURL = s.url }}, options...)...)
	mount(s.Rig)
	s.URL() // mounts the API
	server.Config.Handler = s.Mux
	server.Start()
	return s
}

// otherOrigin serves h on a port that no site knows of.
func otherOrigin(t *testing.T, h http.Handler) string {
	server := httptest.NewServer(h)
	t.Cleanup(server.Close)
	return localhost(server.URL)
}

func localhost(url string) string { return strings.Replace(url, "127.0.0.1", "localhost", 1) }
