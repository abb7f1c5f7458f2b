package session_test

import (
	"net/http"
	"testing"
	"testing/synctest"
	"time"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/core"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/token"
)

func TestKnownTokensCostNoStoreCallForAMinute(t *testing.T) {
	r := New(t, Memory(), SlowFeed)
	tokens := r.SignUp(Email)
	calls := r.Faults.Count()
	for range 59 {
		Is(t, r.Check(tokens), nil)
		r.Clock.Advance(time.Second)
		Is(t, r.Poll(), nil)
	}
	Equal(t, calls("Tokens.Get")+calls("Users.Get")+calls("Keys.Load"), 2)
	r.Clock.Advance(time.Second)
	Is(t, r.Check(tokens), nil)
	Equal(t, calls("Tokens.Get"), 2)
}

func TestACachedTokenIsStillHeldToRealmTypeAndExpiry(t *testing.T) {
	r := New(t, Memory(), SlowFeed, func(c *auth.Config) { c.Sessions.Lifetime.Access, c.Tokens.Leeway = 5*time.Second, auth.Off })
	tokens := r.SignUp(Email)
	claims := r.Claims(tokens)
	claims.Role, claims.Methods[0] = "admin", "forged"
	Equal(t, r.Claims(tokens).Role+r.Claims(tokens).Methods[0], "userpwd")
	Is(t, Err(r.Verify(r.Ctx, token.Request{Token: tokens.AccessToken, Realm: "other"})), autherr.ErrInvalidToken)
	Is(t, Err(r.Verify(r.Ctx, token.Request{Token: tokens.AccessToken, Type: token.Service})), autherr.ErrInvalidToken)
	r.Clock.Advance(5 * time.Second)
	Is(t, r.Check(tokens), autherr.ErrTokenExpired)
}

func TestInvalidTokensNeverEnterTheCache(t *testing.T) {
	r := New(t, Memory())
	good, revoked := r.SignUp(Email).AccessToken, r.SignIn(Email)
	Is(t, r.Logout(r.Ctx, auth.Logout{AccessToken: revoked.AccessToken}), nil)
	for _, raw := range []string{revoked.AccessToken, good + "A", good + "\n", good[:len(good)-2], New(t, Memory()).SignUp(Email).AccessToken} {
		Is(t, Err(r.Verify(r.Ctx, token.Request{Token: raw})), autherr.ErrInvalidToken)
	}
	cache := core.Of(r.Auth).Feed.Cache
	Equal(t, cache.Len(), 0)
	Must(r.Verify(r.Ctx, token.Request{Token: good}))
	Equal(t, cache.Len(), 1)
	r.Clock.Advance(time.Minute)
	Is(t, r.Sweep(r.Ctx), nil)
	Equal(t, cache.Len(), 0)
}

func TestEachRevocationIsSeenAtOnceHereAndThroughTheFeedElsewhere(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b, SlowFeed)
		other, users := r.Node(), r.Users()
		bystander := r.SignUp("ola@example.test")
		for name, c := range map[string]struct {
			want   error
			revoke func(*auth.Tokens) error
		}{
			"logout":     {autherr.ErrInvalidToken, func(s *auth.Tokens) error { return r.Logout(r.Ctx, auth.Logout{RefreshToken: s.RefreshToken}) }},
			"logout-all": {autherr.ErrInvalidToken, func(s *auth.Tokens) error { return r.Users().SignOut(r.Ctx, s.User.ID) }},
			"password": {autherr.ErrInvalidToken, func(s *auth.Tokens) error {
				return ChangePassword(r, r.As(r.SignIn(s.User.Email)), Password, NewPassword)
			}},
			"disable": {autherr.ErrInvalidToken, func(s *auth.Tokens) error { return users.Disable(r.Ctx, s.User.ID) }},
			"delete":  {autherr.ErrInvalidToken, func(s *auth.Tokens) error { return users.Delete(r.Ctx, s.User.ID) }},
			"role":    {autherr.ErrTokenStale, func(s *auth.Tokens) error { return users.SetRole(r.Ctx, s.User.ID, "admin") }},
			"claims":  {autherr.ErrTokenStale, func(s *auth.Tokens) error { return users.RefreshClaims(r.Ctx, s.User.ID) }},
			"logout-of-a-lost-session": {autherr.ErrInvalidToken, func(s *auth.Tokens) error {
				Is(t, b.Store.Tokens.DeleteAll(r.Ctx, s.User.ID, 99, ""), nil)
				return r.Logout(r.Ctx, auth.Logout{RefreshToken: s.RefreshToken})
			}},
		} {
			t.Log(name)
			s := r.SignUp(name + "@example.test")
			Is(t, other.Poll(), nil)
			Is(t, r.Check(s), nil)
			Is(t, other.Check(s), nil)
			Is(t, c.revoke(s), nil)
			Is(t, r.Check(s), c.want)
			Is(t, other.Poll(), nil)
			Is(t, other.Check(s), c.want)
			Is(t, other.Check(bystander), nil)
			if next, err := other.Renew(s); name == "role" {
				Equal(t, r.Claims(Must(next, err)).Role, "admin")
			} else if name != "claims" {
				Is(t, err, autherr.ErrInvalidToken)
			}
		}
	})
}

func TestEnablingAUserRevivesNoSession(t *testing.T) {
	r := New(t, Memory())
	tokens := r.SignUp(Email)
	r.Faults.Break("Tokens.DeleteAll")
	Is(t, r.Users().Disable(r.Ctx, tokens.User.ID), nil)
	Is(t, r.Users().Enable(r.Ctx, tokens.User.ID), nil)
	Ended(t, r, tokens)
	Is(t, r.Check(r.SignIn(Email)), nil)
}

func TestANodeWithoutTheFeedAsksTheStoreOrAnswers503(t *testing.T) {
	r := New(t, Memory(), SlowFeed)
	other := r.Node()
	live, revoked := r.SignUp(Email), r.SignIn(Email)
	Is(t, other.Check(live), nil)
	Is(t, other.Check(revoked), nil)
	other.Faults.Break("")
	Is(t, r.Logout(r.Ctx, auth.Logout{AccessToken: revoked.AccessToken}), nil)

	r.Clock.Advance(SlowBound - time.Microsecond)
	Is(t, other.Poll(), ErrDown)
	Is(t, other.Check(live), nil)
	r.Clock.Advance(time.Microsecond)
	Is(t, other.Check(live), autherr.ErrUnavailable)
	Is(t, other.Check(revoked), autherr.ErrUnavailable)
	other.Faults.Break("Feed")
	Is(t, other.Check(live), nil)
	Is(t, other.Check(revoked), autherr.ErrInvalidToken)
}

func TestASlowFeedReadCountsFromItsStart(t *testing.T) {
	r := New(t, Memory(), SlowFeed)
	tokens := r.SignUp(Email)
	Is(t, r.Check(tokens), nil)
	r.Faults.Once("Feed.Read", func() { r.Clock.Advance(SlowBound) })
	Is(t, r.Poll(), nil)
	r.Faults.Break("")
	Is(t, r.Check(tokens), autherr.ErrUnavailable)
}

func TestARevocationBetweenAMissAndItsInsertCounts(t *testing.T) {
	r := New(t, Memory(), SlowFeed)
	other, tokens := r.Node(), r.SignUp(Email)
	// The session has been read by the time the user is.
	other.Faults.Once("Users.Get", func() {
		Is(t, r.Logout(r.Ctx, auth.Logout{AccessToken: tokens.AccessToken}), nil)
		Is(t, other.Poll(), nil)
	})
	Is(t, other.Check(tokens), nil)
	Is(t, other.Check(tokens), autherr.ErrInvalidToken)
}

func TestARevocationIsNotAcknowledgedWithoutItsFeedEntry(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b)
		tokens := r.SignUp(Email)
		r.Faults.Break("Feed.Publish")
		Is(t, r.Logout(r.Ctx, auth.Logout{AccessToken: tokens.AccessToken}), autherr.ErrUnavailable)
		Is(t, r.Users().Disable(r.Ctx, tokens.User.ID), autherr.ErrUnavailable)
		Must(r.Renew(tokens))
	})
}

func TestFreshGuardDoesNotWaitForTheFeed(t *testing.T) {
	r := New(t, Memory(), SlowFeed)
	tokens := r.SignUp(Email)
	r.Mux.Handle("/critical", r.Guard.Require(r.Guard.Fresh(Whoami)))
	client := r.HTTP().Bearer(tokens)
	client.Do("GET /critical", nil).Want(http.StatusOK)
	Is(t, r.Node().Logout(r.Ctx, auth.Logout{AccessToken: tokens.AccessToken}), nil)
	client.Do("GET /whoami", nil).Want(http.StatusOK)
	client.Do("GET /critical", nil).Want(http.StatusUnauthorized)
	client.Do("GET /whoami", nil).Want(http.StatusUnauthorized)
}

func TestNodesFollowTheFeedByThemselvesAndWaitOutlastsTheBound(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := New(t, Memory(), func(c *auth.Config) { c.Now = nil })
		waiting := r.Node(func(c *auth.Config) { c.Revocation.Wait = true })
		first, second := r.SignUp(Email), r.SignIn(Email)
		Is(t, waiting.Check(first), nil)
		Is(t, r.Logout(r.Ctx, auth.Logout{AccessToken: first.AccessToken}), nil)
		time.Sleep(251 * time.Millisecond)
		Is(t, waiting.Check(first), autherr.ErrInvalidToken)

		Is(t, r.Check(second), nil)
		r.Faults.Break("Feed")
		began := time.Now()
		Is(t, waiting.Logout(r.Ctx, auth.Logout{AccessToken: second.AccessToken}), nil)
		Equal(t, time.Since(began), time.Second)
		Is(t, r.Check(second), autherr.ErrInvalidToken)
	})
}

func TestAnswersThatHaveRunOutLeaveMemoryByThemselves(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := New(t, Memory(), func(c *auth.Config) { c.Now, c.SweepInterval = nil, auth.Off })
		Is(t, r.Check(r.SignUp(Email)), nil)
		cache := core.Of(r.Auth).Feed.Cache
		Equal(t, cache.Len(), 1)
		time.Sleep(91 * time.Second)
		Equal(t, cache.Len(), 0)
	})
}
