package middleware_test

import (
	"net/http"
	"testing"
	"testing/synctest"
	"time"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/middleware"
)

func TestLimitWithoutAStoreAllowsEachUserAHundredAMinute(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		realm := func(r *http.Request) (string, error) { return r.URL.Path[1:], nil }
		h := middleware.New(&verifier{issuer: "a"}, middleware.Options{Realm: realm}).Limit(whoami)
		outcomes := rig.Race(150, func(int) error {
			if serve(h, "GET /", bearer("a/mira")).Code != http.StatusOK {
				return autherr.ErrRateLimited
			}
			return nil
		})
		rig.Equal(t, outcomes[""], 100)
		check(t, h, "200 noor", "GET /", bearer("a/noor"))
		check(t, h, "200 mira", "GET /shop", bearer("a/mira/shop"))

		time.Sleep(45 * time.Second)
		w := serve(h, "GET /", bearer("a/mira"))
		rig.Equal(t, outcome(w)+" "+w.Header().Get("Retry-After"), "429 RATE_LIMITED 15")
		time.Sleep(15 * time.Second)
		check(t, h, "200 mira", "GET /", bearer("a/mira"))
	})
}

func TestLimitWithAStoreCountsAcrossNodes(t *testing.T) {
	a := rig.New(t, rig.Memory(), rig.Limited, func(c *auth.Config) { c.Limits.RequestsPerUser.Count = 2 })
	b, mira, noor := a.Node(), a.SignUp(rig.Email), a.SignUp("noor@example.test")
	ask := func(h http.Handler, who *auth.Tokens, status int) {
		t.Helper()
		rig.Equal(t, serve(h, "GET /", bearer(who.AccessToken)).Code, status)
	}
	ask(a.Guard.Limit(whoami), mira, 200)
	ask(b.Guard.Require(b.Guard.Limit(whoami)), mira, 200)
	ask(a.Guard.Limit(whoami), mira, 429)
	ask(a.Guard.Require(whoami), mira, 200)
	ask(a.Guard.Limit(whoami), noor, 200)
	a.Clock.Advance(time.Minute)
	ask(a.Guard.Limit(whoami), mira, 200)
}
