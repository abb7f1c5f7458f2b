package scenario_test

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/store"
	"github.com/lintel-auth/auth/tenant"
	"github.com/lintel-auth/auth/token"
)

func TestAnAccountOpensOnlyToAUsersClaimsOfItsRealm(t *testing.T) {
	r := New(t, Memory())
	me := r.SignUp(Email)
	service, foreign := r.Claims(me), r.Claims(me)
	service.Type, foreign.Realm = token.Service, "other"
	Is(t, Err(r.Account(service).WaysIn(r.Ctx)), autherr.ErrInvalidToken)
	Is(t, Err(r.Account(foreign).WaysIn(r.Ctx)), autherr.ErrInvalidToken)
	Is(t, Err(r.Verify(r.Ctx, token.Request{})), autherr.ErrNoToken)
}

func TestARefreshTokenHasOneSpelling(t *testing.T) {
	r := New(t, Memory())
	good := r.SignUp(Email).RefreshToken
	bare := strings.TrimPrefix(good, "lr1_")
	// The decoder skips line breaks.
	for _, bad := range []string{bare, good + "\n", "lr1_" + strings.Repeat("\n", len(bare))} {
		Is(t, Err(r.Refresh(r.Ctx, auth.Refresh{RefreshToken: bad})), autherr.ErrInvalidToken)
	}
}

func TestALogoutWithTheTokensOfTwoSessionsEndsBoth(t *testing.T) {
	r := New(t, Memory())
	first, second := r.SignUp(Email), r.SignIn(Email)
	Is(t, r.Logout(r.Ctx, auth.Logout{AccessToken: first.AccessToken, RefreshToken: second.RefreshToken}), nil)
	Is(t, r.Check(first), autherr.ErrInvalidToken)
	Is(t, r.Check(second), autherr.ErrInvalidToken)
}

func TestAServicesTokenGoesStaleWhenItLosesTheTenant(t *testing.T) {
	serving := func(id string) Option {
		return func(c *auth.Config) { c.Services = map[string]auth.Service{"billing": {Tenants: []string{id}}} }
	}
	r := New(t, Memory(), serving("acme"))
	issued := Must(r.Services().Issue(r.Ctx, auth.ServiceRequest{Name: "billing", TenantID: "acme"}))
	Is(t, Err(r.Node(serving("other")).Verify(r.Ctx, token.Request{Token: issued.AccessToken, Type: token.Service})), autherr.ErrTokenStale)
}

func TestSomeoneWhoHasLeftEveryTenantSignsInWithNone(t *testing.T) {
	w := teamStart(t, Memory(), tenant.Config{})
	w.join(w.id, "ada:member")
	Is(t, w.host.Members(w.id).Remove(w.Ctx, w.user("ada")), nil)
	Equal(t, w.signIn("ada").TenantID, "")
}

// graveyard is a token store that, like Redis, could get back a session that it has lost.
type graveyard struct {
	store.TokenStore
	buried string
}

func (g *graveyard) Bury(_ context.Context, sessionID string, _ time.Time) error {
	g.buried = sessionID
	return nil
}

func TestALogoutBuriesASessionThatTheStoreHasLost(t *testing.T) {
	r := New(t, Memory())
	me, lost := r.SignUp(Email), &graveyard{TokenStore: Memory().Store.Tokens}
	Is(t, r.Node(func(c *auth.Config) { c.Store.Tokens = lost }).Logout(r.Ctx, auth.Logout{RefreshToken: me.RefreshToken}), nil)
	Equal(t, lost.buried, me.SessionID)
}
