package bench

import (
	"testing"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/internal/testkit/rig"
)

// BenchmarkEnumeration times what a stranger can ask about an address that has an
// account and one that has none. The limits are raised, not lifted, so they are counted.
func BenchmarkEnumeration(b *testing.B) {
	r := rig.New(b, rig.Postgres(b), production, rig.Messaging, rig.Limited, func(c *auth.Config) {
		many := auth.Rate{Count: 1 << 30}
		c.Limits = auth.LimitConfig{LoginFailuresPerIP: many, Lockout: many, SendsPerIP: many, SendsPerRecipient: many, SendCooldown: auth.Off}
	})
	r.SignUp(rig.Email)
	for _, c := range []struct {
		name, route string
		status      int
	}{{"login", "POST /login", 401}, {"reset", "POST /password/reset-request", 202}} {
		ask := func(email string) func() {
			return func() { r.HTTP().Call(c.route, rig.JSON{"email": email, "password": "Wrong-Guess-1"}).Want(c.status) }
		}
		b.Run(c.name, func(b *testing.B) {
			compare(b, 1, contender{"unknown", ask("nora@example.test")}, contender{"known", ask(rig.Email)})
		})
	}
}
