package auth_test

import (
	"context"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/password"
	"github.com/lintel-auth/auth/store"
	"github.com/lintel-auth/auth/store/memory"
	"github.com/lintel-auth/auth/token"
)

func TestNewNamesEveryMistake(t *testing.T) {
	_, err := auth.New(t.Context(), auth.Config{
		Secret: []byte("hunter2"), OldSecrets: [][]byte{nil}, BaseURL: "example.test",
		Tokens:   auth.TokenConfig{Algorithm: "none"},
		Sessions: auth.SessionConfig{Lifetime: auth.Lifetime{Access: 15}, RefreshGrace: -time.Second},
		Hashing:  password.Config{BcryptCost: 99}, Policy: password.Policy{MinLength: 30, MaxLength: 20},
		Limits: auth.LimitConfig{Lockout: auth.Rate{Count: -5}}, Input: auth.InputConfig{BodyBytes: -1},
		HTTP: auth.HTTPConfig{
			Prefix: "/a/{b}", TrustedProxies: []string{"proxy"}, AllowedOrigins: []string{"*"},
			RedirectHTTPS: true, HSTS: 3600, CookieDomain: "https://example.test",
		},
	})
	for field := range strings.FieldsSeq(`Secret: OldSecrets[0] Store: BaseURL: Tokens.Algorithm Lifetime.Access RefreshGrace
		BcryptCost Policy: Lockout.Count BodyBytes Prefix TrustedProxies AllowedOrigins RedirectHTTPS HSTS CookieDomain`) {
		if err == nil || !strings.Contains(err.Error(), field) {
			t.Errorf("%s is not named in: %v", field, err)
		}
	}
	Equal(t, strings.Contains(err.Error(), "hunter2"), false)
}

func TestTheWrongSecretStopsNewAndANewOneSignsNoOneOut(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b)
		tokens, next := r.SignUp(Email), []byte(strings.Repeat("n", 32))
		opens := func(secret []byte) bool {
			a, err := auth.New(r.Ctx, auth.Config{Secret: secret, Store: b.Store, Now: r.Clock.Now})
			if err == nil {
				a.Close()
			} else if !strings.Contains(err.Error(), "secret does not open") {
				t.Fatal(err)
			}
			return err == nil
		}
		Equal(t, opens(next), false)
		rotated := r.Node(func(c *auth.Config) { c.Secret, c.OldSecrets = next, [][]byte{[]byte(Secret)} })
		Is(t, rotated.Check(tokens), nil)
		Is(t, r.Check(Must(rotated.Renew(tokens))), nil)
		rotated.SignIn(Email)
		Equal(t, opens(next), true)
		Equal(t, opens([]byte(Secret)), false)
	})
}

func TestEachAlgorithmSignsAndOthersAreRefused(t *testing.T) {
	shared := func(c *auth.Config) { c.Tokens.Keys = []*token.Key{Must(token.NewSharedKey([]byte(Secret)))} }
	for _, alg := range []token.Algorithm{token.ES256, token.RS256, token.EdDSA, token.HS256} {
		r := New(t, Memory(), func(c *auth.Config) {
			if c.Tokens.Algorithm = alg; alg == token.HS256 {
				shared(c)
			}
		})
		tokens := r.SignUp(Email)
		Is(t, r.Check(tokens), nil)
		Equal(t, r.Keys().Set(r.Ctx).Keys[0].Algorithm(), alg)
		for _, foreign := range []Option{
			func(c *auth.Config) { c.Tokens.Issuer = "other" },
			func(c *auth.Config) { c.Tokens.Audience = "other" },
		} {
			Is(t, r.Node(foreign).Check(tokens), autherr.ErrInvalidToken)
		}
		Is(t, Err(r.Verify(r.Ctx, token.Request{Token: tokens.AccessToken, Type: token.Service})), autherr.ErrInvalidToken)
	}
}

type countedSweeper struct {
	store.Sweeper
	calls atomic.Int32
}

func (s *countedSweeper) Sweep(context.Context, time.Time, int) (bool, error) {
	return s.calls.Add(1) < 3, nil
}

// synctest fails the test if a goroutine outlives it.
func TestSweepsRunInBatchesUntilClose(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, sweeper := memory.New(), &countedSweeper{}
		s.Sweeper = sweeper
		a := Must(auth.New(t.Context(), auth.Config{Secret: []byte(Secret), Store: s}))
		time.Sleep(5*time.Minute + time.Second)
		Equal(t, sweeper.calls.Load(), 3)
		a.Close()
		a.Close()
		time.Sleep(time.Hour)
		Equal(t, sweeper.calls.Load(), 3)
	})
}
