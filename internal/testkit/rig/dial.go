package rig

import (
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"testing"
)

// Serve runs a handler that no rig made, such as an example's, and returns a client of it.
// There is no node to take the API's prefix from, so use [Client.Do].
func Serve(tb testing.TB, h http.Handler) Client {
	server := httptest.NewServer(h)
	tb.Cleanup(server.Close)
	return (&Rig{Ctx: tb.Context(), tb: tb, server: func() *httptest.Server { return server }}).HTTP()
}

// Dial is Serve for a server that the test has started by other means.
func Dial(tb testing.TB, rawURL string) Client {
	return Serve(tb, httputil.NewSingleHostReverseProxy(Must(url.Parse(rawURL))))
}
