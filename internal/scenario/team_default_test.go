package scenario_test

import (
	"context"
	"testing"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/tenant"
)

func TestANewSessionStartsInTheTenantLastUsedOrElseFirstJoined(t *testing.T) {
	teamEachStore(t, tenant.Config{}, func(t *testing.T, w *teamWorld) {
		var ids []string
		for range 13 {
			ids = append(ids, w.found("olga"))
		}
		early := w.signIn("mira")
		first, used := ids[12], ids[11]
		w.join(first, "mira:member")
		for _, id := range ids[:12] {
			w.join(id, "mira:member")
		}
		starts := func(tokens *auth.Tokens, want string) {
			t.Helper()
			c := w.Claims(tokens)
			Equal(t, [2]string{c.TenantID, c.TenantAccess[0].TenantID}, [2]string{want, want})
			Equal(t, len(c.TenantAccess), 10)
		}
		starts(Must(w.Renew(early)), first)
		one, other := w.signIn("mira"), w.signIn("mira")
		starts(one, first)

		starts(Must(w.Refresh(w.Ctx, auth.Refresh{RefreshToken: one.RefreshToken, TenantID: used})), used)
		Is(t, w.Check(other), nil)
		starts(Must(w.Renew(other)), first)
		starts(w.signIn("mira"), used)

		Is(t, w.host.Members(used).Remove(w.Ctx, w.user("mira")), nil)
		starts(w.signIn("mira"), first)
	})
}

func TestASwitchThatIsRefusedDoesNotChangeTheDefaultTenant(t *testing.T) {
	var suspended string
	w := teamStart(t, Memory(), tenant.Config{}, func(c *auth.Config) {
		c.Hooks.Claims = func(_ context.Context, s auth.SessionInfo) (map[string]any, error) {
			if s.Session.TenantID == suspended {
				return nil, autherr.ErrForbidden
			}
			return map[string]any{}, nil
		}
	})
	suspended = w.found("olga")
	Is(t, Err(w.Refresh(w.Ctx, auth.Refresh{RefreshToken: w.signIn("olga").RefreshToken, TenantID: suspended})), autherr.ErrForbidden)
	Equal(t, w.signIn("olga").TenantID, w.id)
}

func TestOnlyAChangeOfTenantWritesTheUser(t *testing.T) {
	w := teamStart(t, Memory(), tenant.Config{})
	second, tokens := w.found("olga"), w.signIn("olga")
	calls := w.Faults.Count()
	for _, id := range []string{"", second, second, ""} {
		tokens = Must(w.Refresh(w.Ctx, auth.Refresh{RefreshToken: tokens.RefreshToken, TenantID: id}))
	}
	Equal(t, calls("Users.Update"), 1)
}
