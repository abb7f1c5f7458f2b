package token_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/token"
)

const calleeURL = "https://billing.example.test"

// caller is a client whose source gives "t1", "t2" and so on, each good for an
// hour. Its callee answers with the token and the body that it got.
type caller struct {
	client  http.Client
	asked   atomic.Int32
	sent    atomic.Int32
	before  atomic.Pointer[func(context.Context) error] // runs in the source
	refuses func(token string) bool
}

func newCaller() *caller {
	c := &caller{refuses: func(string) bool { return false }}
	c.issuing(func(context.Context) error { return nil })
	c.client.Transport = token.NewTransport(func(ctx context.Context) (token.Issued, error) {
		n := c.asked.Add(1)
		return token.Issued{AccessToken: fmt.Sprint("t", n), ExpiresIn: 3600}, (*c.before.Load())(ctx)
	}, answer(func(r *http.Request) (*http.Response, error) {
		c.sent.Add(1)
		if _, to, ok := strings.Cut(r.URL.String(), "?to="); ok {
			return redirect(to)(r)
		}
		got, status := strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer "), 200
		if c.refuses(got) {
			status = 401
		}
		if r.Body != nil {
			got += string(must(io.ReadAll(r.Body)))
		}
		return reply(status, got)(r)
	}))
	return c
}

func (c *caller) issuing(before func(context.Context) error) { c.before.Store(&before) }

func failing(context.Context) error { return errDown }

func hanging(ctx context.Context) error {
	<-ctx.Done()
	return ctx.Err()
}

func takingASecond(context.Context) error {
	time.Sleep(time.Second)
	return nil
}

func (c *caller) do(ctx context.Context, path string, body io.Reader) (string, error) {
	request := must(http.NewRequestWithContext(ctx, http.MethodPost, calleeURL+path, body))
	response, err := c.client.Do(request)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	if len(request.Header) > 0 {
		return "", errors.New("the caller's request was changed")
	}
	return fmt.Sprintf("%d %s", response.StatusCode, must(io.ReadAll(response.Body))), nil
}

func (c *caller) call() (string, error) { return c.do(context.Background(), "", nil) }

// all makes n calls at once, and wants the same reply to each.
func (c *caller) all(t *testing.T, n int, want string) {
	t.Helper()
	rig.Equal(t, rig.Race(n, func(int) error {
		if got, err := c.call(); got != want {
			t.Errorf("got %q, %v; want %q", got, err, want)
			return errDown
		}
		return nil
	})[""], n)
	synctest.Wait()
}

func TestCallersShareOneTokenRenewedAtThreeQuartersOfItsLife(t *testing.T) {
	bubble(t, func(t *testing.T) {
		c := newCaller()
		c.issuing(takingASecond)
		c.all(t, 20, "200 t1")
		time.Sleep(45*time.Minute - 2*time.Second)
		c.all(t, 20, "200 t1")
		rig.Equal(t, c.asked.Load(), 1)
		time.Sleep(time.Second)
		c.all(t, 20, "200 t1")
		time.Sleep(2 * time.Second)
		c.all(t, 20, "200 t2")
		time.Sleep(time.Hour)
		c.all(t, 20, "200 t3")
		rig.Equal(t, c.asked.Load(), 3)
	})
}

func TestAGoodTokenIsSentAtOnceAndAnExpiredOneNever(t *testing.T) {
	for name, outage := range map[string]func(context.Context) error{"failing": failing, "hanging": hanging} {
		t.Run(name, func(t *testing.T) {
			bubble(t, func(t *testing.T) {
				c := newCaller()
				c.all(t, 1, "200 t1")
				c.issuing(outage)
				time.Sleep(45 * time.Minute)
				for range 15*60 - 1 {
					rig.Equal(t, timed(func() { c.all(t, 2, "200 t1") }), 0)
					time.Sleep(time.Second)
				}
				if n := c.asked.Load(); n < 10 || n > 91 {
					t.Errorf("%d renewals in 15 minutes", n)
				}
				sent := c.sent.Load()
				rig.Equal(t, rig.Race(20, func(int) error { return rig.Err(c.call()) })[""], 0)
				rig.Equal(t, c.sent.Load(), sent)

				time.Sleep(time.Minute)
				c.issuing(takingASecond)
				c.all(t, 2, fmt.Sprint("200 t", c.asked.Load()+1))
			})
		})
	}
}

func TestAnUnusableTokenIsAnErrorAndIsNotSent(t *testing.T) {
	for _, issued := range []token.Issued{{ExpiresIn: 60}, {AccessToken: "t"}, {AccessToken: "t", ExpiresIn: -1}, {AccessToken: "slow", ExpiresIn: 1}} {
		bubble(t, func(t *testing.T) {
			c := &caller{}
			c.client.Transport = token.NewTransport(func(ctx context.Context) (token.Issued, error) { return issued, takingASecond(ctx) }, reply(200, ""))
			if got, err := c.call(); err == nil {
				t.Errorf("%+v: got %s", issued, got)
			}
		})
	}
}

type closeRecorder struct {
	io.Reader
	closed bool
}

func (c *closeRecorder) Close() error {
	c.closed = true
	return nil
}

func TestWithoutATokenAFailingSourceIsAskedOnceASecond(t *testing.T) {
	bubble(t, func(t *testing.T) {
		c := newCaller()
		c.issuing(failing)
		for range 100 {
			body := &closeRecorder{Reader: strings.NewReader("body")}
			rig.Is(t, rig.Err(c.do(t.Context(), "", body)), errDown)
			rig.Equal(t, body.closed, true)
			time.Sleep(time.Second / 20)
		}
		rig.Equal(t, c.asked.Load(), 5)
	})
}

func TestACallerThatGivesUpFailsNoOther(t *testing.T) {
	bubble(t, func(t *testing.T) {
		c := newCaller()
		c.issuing(hanging)
		var wg sync.WaitGroup
		for _, patience := range []time.Duration{2 * time.Second, time.Second} { // one renews, one waits
			ctx, cancel := context.WithTimeout(t.Context(), patience)
			defer cancel()
			wg.Go(func() {
				var err error
				if took := timed(func() { _, err = c.do(ctx, "", nil) }); took != patience || !errors.Is(err, context.DeadlineExceeded) {
					t.Errorf("got %v after %s", err, took)
				}
			})
			synctest.Wait()
		}
		c.issuing(takingASecond)
		c.all(t, 5, "200 t2")
		wg.Wait()
	})
}

// A context may hold a transaction, which only its own goroutine may use.
func TestOnlyARenewalThatTheCallerWaitsForGetsItsContext(t *testing.T) {
	bubble(t, func(t *testing.T) {
		type key struct{}
		c, ctx, joined := newCaller(), context.WithValue(t.Context(), key{}, true), make(chan bool, 2)
		c.issuing(func(ctx context.Context) error {
			joined <- ctx.Value(key{}) != nil
			return nil
		})
		for _, want := range []bool{true, false} {
			must(c.do(ctx, "", nil))
			rig.Equal(t, <-joined, want)
			time.Sleep(50 * time.Minute)
		}
	})
}

func TestA401RenewsAndRetriesIfTheBodyCanBeSentAgain(t *testing.T) {
	for want, body := range map[string]io.Reader{
		"200 t2": nil, "200 t2 body": strings.NewReader(" body"), "401 t1 stream": io.MultiReader(strings.NewReader(" stream")),
	} {
		bubble(t, func(t *testing.T) {
			c := newCaller()
			c.refuses = func(token string) bool { return token == "t1" }
			rig.Equal(t, must(c.do(t.Context(), "", body)), want)
			rig.Equal(t, must(c.do(t.Context(), "", io.MultiReader(strings.NewReader(" next")))), "200 t2 next")
		})
	}
}

func TestMany401sCauseNoStormOfRenewals(t *testing.T) {
	bubble(t, func(t *testing.T) {
		c := newCaller()
		c.issuing(takingASecond)
		c.refuses = func(token string) bool { return token == "t1" }
		c.all(t, 50, "200 t2")
		rig.Equal(t, c.asked.Load(), 2)

		for _, source := range []func(context.Context) error{func(context.Context) error { return nil }, failing} {
			c = newCaller()
			c.all(t, 1, "200 t1")
			c.issuing(source)
			c.refuses = func(string) bool { return true }
			for range 100 {
				rig.Equal(t, must(c.call())[:3], "401")
				time.Sleep(time.Second / 20)
			}
			rig.Equal(t, c.asked.Load(), 1+5)
			rig.Equal(t, c.sent.Load() <= 1+100+5, true)
		}
	})
}

func TestTheTokenFollowsRedirectsOnlyWithinItsOrigin(t *testing.T) {
	for to, want := range map[string]string{
		"/moved":                                      "200 t1",
		"https://other.example.test/":                 "401 ",
		"https://sub.billing.example.test/":           "401 ",
		"http://billing.example.test/":                "401 ",
		calleeURL + ":8443/":                          "401 ",
		"https://other.example.test/?to=/moved":       "401 ",
		"https://other.example.test/?to=" + calleeURL: "401 ",
	} {
		c := newCaller()
		c.refuses = func(token string) bool { return token == "" }
		if got := must(c.do(t.Context(), "/?to="+to, nil)); got != want || c.asked.Load() != 1 {
			t.Errorf("%s: got %q with %d tokens, want %q", to, got, c.asked.Load(), want)
		}
	}
}
