package token_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/token"
)

func TestNewRemoteNamesEachMistake(t *testing.T) {
	for _, tc := range []struct {
		c    token.RemoteConfig
		want string
	}{
		{token.RemoteConfig{}, "JWKSURL"},
		{token.RemoteConfig{JWKSURL: "ftp://id.example.test/keys"}, "JWKSURL"},
		{token.RemoteConfig{JWKSURL: "http://localhost.example.test/keys"}, "AllowHTTP"},
		{token.RemoteConfig{JWKSURL: jwksURL, APIURL: "http://id.example.test"}, "APIURL"},
		{token.RemoteConfig{JWKSURL: "https://id.example.test/keys", Confirm: true}, "APIURL"},
		{token.RemoteConfig{JWKSURL: jwksURL, Keys: []*token.Key{nil}}, "Keys"},
		{token.RemoteConfig{JWKSURL: jwksURL, MaxAge: time.Millisecond}, "MaxAge"},
		{token.RemoteConfig{JWKSURL: jwksURL, MaxSize: -1}, "MaxSize"},
	} {
		if _, err := token.NewRemote(tc.c); err == nil || !strings.Contains(err.Error(), tc.want) {
			t.Errorf("%+v: got %v, want a word on %s", tc.c, err, tc.want)
		}
	}
	for _, c := range []token.RemoteConfig{
		{JWKSURL: "http://localhost:1/keys"}, {JWKSURL: "http://[::1]:1/keys"}, {JWKSURL: "http://id.example.test/keys", AllowHTTP: true},
	} {
		rig.Is(t, rig.Err(token.NewRemote(c)), nil)
	}
}

func TestTheJWKSIsFetchedOnFirstUseAndOnceInMaxAge(t *testing.T) {
	bubble(t, func(t *testing.T) {
		key := newKey()
		f := newFakeIssuer(token.RemoteConfig{}, slowly(time.Second/2, jwks(key)))
		rig.Equal(t, len(f.called()), 0)
		for round := 1; round <= 3; round++ {
			rig.Equal(t, rig.Race(20, func(int) error { return f.check(key) })[""], 20)
			time.Sleep(59 * time.Second)
			rig.Is(t, f.check(key), nil)
			rig.Equal(t, len(f.called()), round)
			time.Sleep(time.Second)
		}
	})
}

func TestAFloodOfUnknownKeysFetchesOnceASecondAndCrowdsOutNoNewKey(t *testing.T) {
	bubble(t, func(t *testing.T) {
		f := newFakeIssuer(token.RemoteConfig{}, jwks(newKey()))
		var wg sync.WaitGroup
		for i := range 1000 { // for ten seconds
			junk := b64(fmt.Sprintf(`{"alg":"EdDSA","kid":"junk-%d"}`, i)) + ".e30.AA"
			wg.Go(func() {
				if _, err := f.remote.Verify(t.Context(), token.Request{Token: junk}); !errors.Is(err, autherr.ErrInvalidToken) {
					t.Errorf("junk: %v", err)
				}
			})
			// Some keys appear while a fetch that cannot hold them is under way.
			if i%215 == 5 {
				key := newKey()
				f.serve(slowly(300*time.Millisecond, jwks(key)))
				wg.Go(func() {
					if err := f.check(key); err != nil {
						t.Errorf("the key made at step %d: %v", i, err)
					}
				})
			}
			time.Sleep(10 * time.Millisecond)
		}
		wg.Wait()
		calls := f.called()
		rig.Equal(t, len(calls), 11)
		for i := 1; i < len(calls); i++ {
			rig.Equal(t, calls[i].Sub(calls[i-1]), time.Second)
		}
	})
}

// endless is a body of white space.
type endless struct{}

func (endless) Read(p []byte) (int, error) { return copy(p, strings.Repeat(" ", len(p))), nil }

func outages() map[string]answer {
	return map[string]answer{
		"down": down, "hanging": hang, "500": reply(500, ""), "HTML": reply(200, "<h1>Back soon</h1>"),
		"no body": reply(200, ""), "null": reply(200, "null"), "empty object": reply(200, "{}"),
		"no keys": reply(200, `{"keys":[]}`), "cut short": reply(200, `{"valid":true,"keys":[{"kty":"OK`),
		"gateway's 401": reply(401, `{"error":"Who are you?","code":"INVALID_TOKEN"}`),
		"redirect":      redirect("https://elsewhere.example.test/"),
		"huge": func(*http.Request) (*http.Response, error) {
			start := strings.NewReader(`{"valid":true,"keys":[],"issuer":"issuer","audience":"audience"}`)
			return &http.Response{StatusCode: 200, Body: io.NopCloser(io.MultiReader(start, endless{}))}, nil
		},
	}
}

func isOutage(t *testing.T, err error) {
	t.Helper()
	rig.Is(t, err, autherr.ErrUnavailable)
	rig.Equal(t, autherr.From(err).Status, 503)
	rig.Equal(t, errors.Is(err, autherr.ErrInvalidToken), false)
}

func eachOutage(t *testing.T, test func(*testing.T, answer)) {
	for name, outage := range outages() {
		t.Run(name, func(t *testing.T) { bubble(t, func(t *testing.T) { test(t, outage) }) })
	}
}

func TestKnownKeysOutlastAnOutage(t *testing.T) {
	eachOutage(t, func(t *testing.T, outage answer) {
		key, next := newKey(), newKey()
		f := newFakeIssuer(token.RemoteConfig{Issuer: "issuer", Audience: "audience"}, jwks(key))
		rig.Is(t, f.check(key), nil)
		f.serve(outage)
		time.Sleep(24 * time.Hour)
		var waited time.Duration
		for range 40 {
			waited += timed(func() { rig.Is(t, f.check(key), nil) })
			time.Sleep(time.Second / 4)
		}
		if calls := len(f.called()); waited > time.Second || calls > 12 {
			t.Errorf("in ten seconds, requests waited %s in all and made %d calls", waited, calls)
		}
		isOutage(t, f.check(next)) // it may be new

		f.serve(jwks(next))
		rig.Is(t, f.check(next), nil)
		rig.Is(t, f.check(key), autherr.ErrInvalidToken)
	})
}

func TestAnIssuerThatWasNeverReachedIsAnOutage(t *testing.T) {
	eachOutage(t, func(t *testing.T, outage answer) {
		key := newKey()
		f := newFakeIssuer(token.RemoteConfig{}, outage)
		isOutage(t, f.check(key))
		rig.Equal(t, len(f.called()), 1)
		f.serve(jwks(key))
		rig.Is(t, f.check(key), nil)
	})
}

func TestAReplyThatIsNoVerdictIsAnOutage(t *testing.T) {
	test := func(t *testing.T, outage answer) {
		key := newKey()
		f := newFakeIssuer(token.RemoteConfig{Confirm: true}, func(r *http.Request) (*http.Response, error) {
			if r.URL.Path == "/auth/verify-token" {
				return outage(r)
			}
			return jwks(key)(r)
		})
		isOutage(t, f.check(key))
		rig.Equal(t, len(f.called()), 2)
	}
	eachOutage(t, test)
	for _, odd := range []answer{
		reply(200, `{"valid":false}`), reply(200, `{"valid":false,"code":"NEW"}`),
		reply(200, `{"valid":"true","code":"INVALID_TOKEN"}`), reply(500, `{"valid":true}`),
	} {
		bubble(t, func(t *testing.T) { test(t, odd) })
	}
}

func TestADroppedKeyGoesWithinMaxAge(t *testing.T) {
	for name, successor := range map[string]*token.Key{"for another": newKey(), "for HS256": shared} {
		for _, failedBefore := range []bool{false, true} {
			t.Run(fmt.Sprintf("%s, after a failure: %t", name, failedBefore), func(t *testing.T) {
				bubble(t, func(t *testing.T) {
					key := newKey()
					f := newFakeIssuer(token.RemoteConfig{MaxAge: 10 * time.Second}, jwks(key))
					rig.Is(t, f.check(key), nil)
					if failedBefore {
						f.serve(down)
						time.Sleep(time.Hour)
						rig.Is(t, f.check(key), nil)
					}
					f.serve(slowly(time.Second/2, jwks(successor)))
					time.Sleep(10 * time.Second)

					gone, cancel := context.WithCancel(t.Context())
					cancel()
					isOutage(t, rig.Err(f.remote.Verify(gone, token.Request{Token: signedNow(key)})))
					rig.Is(t, f.check(key), autherr.ErrInvalidToken)
				})
			})
		}
	}
}

func TestIssuerAndAudienceComeFromTheJWKSUnlessConfigured(t *testing.T) {
	bubble(t, func(t *testing.T) {
		key := newKey()
		bare := reply(200, string(must(token.KeySet{Keys: []*token.Key{key}}.MarshalJSON())))
		isOutage(t, newFakeIssuer(token.RemoteConfig{}, bare).check(key))
		rig.Is(t, newFakeIssuer(token.RemoteConfig{Issuer: "issuer", Audience: "audience"}, bare).check(key), nil)
		rig.Is(t, newFakeIssuer(token.RemoteConfig{Issuer: "other"}, jwks(key)).check(key), autherr.ErrInvalidToken)
		rig.Is(t, newFakeIssuer(token.RemoteConfig{Audience: "other"}, jwks(key)).check(key), autherr.ErrInvalidToken)
	})
}

func TestARemoteAllowsLeewayUnlessToldNotTo(t *testing.T) {
	bubble(t, func(t *testing.T) {
		key := newKey()
		request := token.Request{Token: signedNow(key)}
		lenient, strict := newFakeIssuer(token.RemoteConfig{}, jwks(key)), newFakeIssuer(token.RemoteConfig{Leeway: -1}, jwks(key))
		time.Sleep(929 * time.Second)
		rig.Is(t, rig.Err(lenient.remote.Verify(t.Context(), request)), nil)
		rig.Is(t, rig.Err(strict.remote.Verify(t.Context(), request)), autherr.ErrTokenExpired)
		time.Sleep(time.Second)
		rig.Is(t, rig.Err(lenient.remote.Verify(t.Context(), request)), autherr.ErrTokenExpired)
	})
}

func TestASourceGivesATokenOrAnErrorWithoutItsSecret(t *testing.T) {
	eachOutage(t, func(t *testing.T, outage answer) {
		f := newFakeIssuer(token.RemoteConfig{}, outage)
		_, err := f.remote.Source(token.Credentials{Service: "billing", Secret: sharedSecret})(t.Context())
		if err == nil || strings.Contains(err.Error(), sharedSecret) {
			t.Errorf("got %v", err)
		}
		rig.Equal(t, len(f.called()), 1) // so no redirect took the secret along
	})
}
