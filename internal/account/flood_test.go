package account_test

import (
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/importer"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/password"
)

// stuckFormat is a host's hash that takes until its channel is closed.
type stuckFormat chan struct{}

func (stuckFormat) Reads(hash string) bool { return hash == "stuck" }

func (f stuckFormat) Verify(string, string) password.Result {
	<-f
	return password.Result{}
}

func TestAFullHashQueueRefusesBeforeTheStoreIsAsked(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		stuck := make(stuckFormat)
		r := New(t, Memory(), func(c *auth.Config) {
			c.Hashing.MaxConcurrent, c.Hashing.MaxQueue, c.Hashing.Formats = 1, 1, []password.Format{stuck}
		})
		Must(importer.Import(r.Ctx, r.Auth, strings.NewReader("email,password_hash\n"+Email+",stuck"), importer.Options{}))
		var wg sync.WaitGroup
		for range 2 {
			wg.Go(func() { _ = r.Try(Email, Password) })
			synctest.Wait()
		}

		count, began := r.Faults.Count(), time.Now()
		Is(t, r.Try(Email, Password), autherr.ErrUnavailable)
		Is(t, Err(r.Register(r.Ctx, auth.Registration{Email: "ola@example.test", Password: Password})), autherr.ErrUnavailable)
		Equal(t, count("Users.Find"), 0)
		Equal(t, time.Since(began), 400*time.Millisecond)

		close(stuck)
		wg.Wait()
		r.SignUp("ola@example.test")
	})
}
