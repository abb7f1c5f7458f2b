package bench

import (
	"net/http"
	"testing"

	"github.com/lintel-auth/auth/internal/testkit/testenv"
)

// BenchmarkWhoami sets the example server's guarded route against its open one, on
// Postgres. Each connection is another user. The ratios are of time, so ping/whoami
// is the share of ping's requests a second that whoami serves.
func BenchmarkWhoami(b *testing.B) {
	users := startServer(b, build(b, "./examples/server"), "DATABASE_URL="+testenv.PostgresURL(b)).signUp(16)
	compareSides(b, func() {},
		users.side("whoami", 50, (*client).whoami),
		users.side("ping", 50, (*client).ping),
		users.side("ping+header", 50, func(c *client) { c.want(http.StatusOK, "GET /api/ping", c.tokens.AccessToken, "") }),
	)
}
