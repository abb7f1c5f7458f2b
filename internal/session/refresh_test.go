package session_test

import (
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/token"
)

func TestTabsThatRefreshAtOnceShareOneSuccessor(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b)
		nodes, first := []*Rig{r, r.Node()}, r.SignUp(Email)
		next := make([]*auth.Tokens, 10)
		Outcomes(t, Race(10, func(i int) (err error) {
			next[i], err = nodes[i%2].Renew(first)
			return err
		}), map[string]int{"": 10})
		for _, n := range next {
			Equal(t, n.RefreshToken, next[0].RefreshToken)
			Is(t, r.Check(n), nil)
		}
		Equal(t, next[0].RefreshToken != first.RefreshToken, true)
		r.Clock.Advance(time.Hour)
		Must(r.Renew(next[0]))
	})
}

func TestReuseEndsThatSessionAlone(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b)
		bystander := r.SignUp(Email)
		for name, makeOld := range map[string]func(first, second *auth.Tokens) *auth.Tokens{
			"after the grace window": func(first, second *auth.Tokens) *auth.Tokens {
				r.Clock.Advance(30 * time.Second)
				Equal(t, Must(r.Renew(first)).RefreshToken, second.RefreshToken)
				r.Clock.Advance(time.Millisecond)
				return second
			},
			"two generations back": func(_, second *auth.Tokens) *auth.Tokens { return Must(r.Renew(second)) },
		} {
			t.Log(name)
			first := r.SignIn(Email)
			latest := makeOld(first, Must(r.Renew(first)))
			Is(t, r.Check(latest), nil)
			Is(t, Err(r.Renew(first)), autherr.ErrInvalidToken)
			Is(t, Err(r.Renew(latest)), autherr.ErrInvalidToken)
			Is(t, r.Check(latest), autherr.ErrInvalidToken)
			Equal(t, r.Events("token.reused")[0].SessionID, first.SessionID)
		}
		Equal(t, len(r.Events("token.reused")), 2)
		Must(r.Renew(bystander))
	})
}

func TestWithoutGraceATokenWorksOnce(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b, func(c *auth.Config) { c.Sessions.RefreshGrace = auth.Off })
		first := r.SignUp(Email)
		Outcomes(t, Race(20, func(int) error { return Err(r.Renew(first)) }), map[string]int{"": 1, "INVALID_TOKEN": 19})
	})
}

func TestAlteredRefreshTokensAreRefusedAndEndNothing(t *testing.T) {
	r := New(t, Memory())
	tokens := r.SignUp(Email)
	calls := r.Faults.Count()
	bad := []string{tokens.AccessToken, tokens.RefreshToken + "A", tokens.RefreshToken[1:], New(t, Memory()).SignUp(Email).RefreshToken}
	for i := range len(tokens.RefreshToken) {
		altered := []byte(tokens.RefreshToken)
		altered[i] ^= 1
		bad = append(bad, string(altered))
	}
	for _, raw := range bad {
		Is(t, Err(r.Refresh(r.Ctx, auth.Refresh{RefreshToken: raw})), autherr.ErrInvalidToken)
	}
	Equal(t, calls("Tokens.Get"), 0)
	Is(t, Err(r.Verify(r.Ctx, token.Request{Token: tokens.RefreshToken})), autherr.ErrInvalidToken)
	Must(r.Renew(tokens))
}

func TestBoundSessionRefreshesOnlyOnItsDevice(t *testing.T) {
	r := New(t, Memory(), func(c *auth.Config) { c.Sessions.RefreshGrace = auth.Off })
	r.SignUp(Email)
	tokens := Must(r.Login(r.Ctx, auth.Login{Email: Email, Password: Password, Device: auth.Device{DeviceID: "till-1"}}))
	Equal(t, r.Claims(tokens).DeviceID, "till-1")
	for _, device := range []string{"", "till-2"} {
		Is(t, Err(r.Refresh(r.Ctx, auth.Refresh{RefreshToken: tokens.RefreshToken, DeviceID: device})), autherr.ErrInvalidToken)
	}
	Must(r.Refresh(r.Ctx, auth.Refresh{RefreshToken: tokens.RefreshToken, DeviceID: "till-1"}))
}

func TestSessionsSlideUpToTheirAbsoluteLimit(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b)
		idle, busy := r.SignUp(Email), r.SignIn(Email)
		remember := func() *auth.Tokens {
			return Must(r.Login(r.Ctx, auth.Login{Email: Email, Password: Password, Device: auth.Device{RememberMe: true}}))
		}
		remembered, forgotten := remember(), remember()
		Equal(t, busy.ExpiresIn, 900)
		for days := 1; days < 90; days++ {
			r.Clock.Advance(Day)
			if days%6 == 0 {
				busy = Must(r.Renew(busy))
			}
			switch days {
			case 7:
				Is(t, Err(r.Renew(idle)), autherr.ErrInvalidToken)
			case 29:
				Must(r.Renew(remembered))
			case 30:
				Is(t, Err(r.Renew(forgotten)), autherr.ErrInvalidToken)
			}
		}
		r.Clock.Advance(Day - time.Minute)
		busy = Must(r.Renew(busy))
		Equal(t, busy.ExpiresIn, 60)
		Is(t, r.Check(busy), nil)
		r.Clock.Advance(time.Minute)
		Is(t, r.Check(busy), autherr.ErrInvalidToken)
		Is(t, Err(r.Renew(busy)), autherr.ErrInvalidToken)
	})
}

func TestGuardedRequestsHoldOffTheIdleTimeout(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b, func(c *auth.Config) { c.Sessions.Lifetime.Idle = 10 * time.Minute })
		active, idle := r.SignUp(Email), r.SignIn(Email)
		Equal(t, active.ExpiresIn, 300)
		r.Clock.Advance(4 * time.Minute)
		Is(t, r.Check(active), nil)
		r.Clock.Advance(6 * time.Minute)
		Is(t, Err(r.Renew(idle)), autherr.ErrInvalidToken)
		active = Must(r.Renew(active))
		Equal(t, len(Must(r.As(active).Sessions(r.Ctx, auth.Page{})).Sessions), 1)
	})
}

func TestAccessTokensExpireAndAllowForClockSkew(t *testing.T) {
	r := New(t, Memory())
	ahead := r.Node(func(c *auth.Config) { c.Now = func() time.Time { return r.Clock.Now().Add(20 * time.Second) } })
	Is(t, r.Check(ahead.SignUp(Email)), nil)

	tokens := r.SignIn(Email)
	r.Clock.Advance(15*time.Minute + 29*time.Second)
	Is(t, r.Check(tokens), nil)
	r.Clock.Advance(time.Second)
	Is(t, r.Check(tokens), autherr.ErrTokenExpired)
}

func TestLifetimeHookGivesATerminalALongSession(t *testing.T) {
	r := New(t, Memory(), func(c *auth.Config) {
		c.Hooks.Lifetime = func(_ context.Context, in auth.SessionInfo, l *auth.Lifetime) error {
			switch in.Session.DeviceID {
			case "reception":
				l.Refresh, l.Absolute = 365*Day, 365*Day
			case "typo":
				l.Access = 15
			}
			return nil
		}
	})
	Equal(t, r.SignUp(Email).RefreshExpiresIn, 7*86400)
	login := auth.Login{Email: Email, Password: Password, Device: auth.Device{DeviceID: "reception"}}
	tokens := Must(r.Login(r.Ctx, login))
	r.Clock.Advance(300 * Day)
	Must(r.Refresh(r.Ctx, auth.Refresh{RefreshToken: tokens.RefreshToken, DeviceID: "reception"}))
	login.DeviceID = "typo"
	Is(t, Err(r.Login(r.Ctx, login)), autherr.ErrInternal)
}

func TestClaimsHookAddsButNeverOverrides(t *testing.T) {
	plan := "free"
	r := New(t, Memory(), func(c *auth.Config) {
		c.Hooks.Claims = func(context.Context, auth.SessionInfo) (map[string]any, error) {
			return map[string]any{"plan": plan, "role": "admin", "ROLE": "admin", "tenant_id": "t"}, nil
		}
	})
	tokens := r.SignUp(Email)
	plan = "pro"
	claims := r.Claims(Must(r.Renew(tokens)))
	var custom struct{ Plan string }
	Is(t, claims.Decode(&custom), nil)
	Equal(t, custom.Plan+claims.Role+claims.TenantID, "prouser")

	plan = strings.Repeat("x", 8<<10)
	Is(t, r.Try(Email, Password), autherr.ErrTokenTooLarge)
}

func TestFailedRefreshSpendsNothing(t *testing.T) {
	var hookErr error
	r := New(t, Memory(), Limited, func(c *auth.Config) {
		c.Sessions.RefreshGrace = auth.Off
		c.Limits.RefreshesPerUser.Count = 12
		c.Hooks.Claims = func(context.Context, auth.SessionInfo) (map[string]any, error) { return nil, hookErr }
	})
	tokens := r.SignUp(Email)
	for _, call := range []string{"Tokens.Get", "Users.Get", "Counters", "Tokens.Update"} {
		r.Faults.Break(call)
		Is(t, Err(r.Renew(tokens)), autherr.ErrUnavailable)
		r.Faults.Mend()
		tokens = Must(r.Renew(tokens))
	}
	hookErr = errors.New("billing is down")
	Is(t, Err(r.Renew(tokens)), autherr.ErrUnavailable)
	hookErr = nil

	r.Clock.Advance(time.Minute)
	for range 12 {
		tokens = Must(r.Renew(tokens))
	}
	Is(t, Err(r.Renew(tokens)), autherr.ErrRateLimited)
	r.Clock.Advance(time.Minute)
	Must(r.Renew(tokens))
}

func TestRefreshCannotReviveASessionEndedMeanwhile(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b)
		tokens, other := r.SignUp(Email), r.Node()
		r.Faults.Once("Tokens.Update", func() { Is(t, other.Logout(r.Ctx, auth.Logout{RefreshToken: tokens.RefreshToken}), nil) })
		Is(t, Err(r.Renew(tokens)), autherr.ErrInvalidToken)
	})
}
