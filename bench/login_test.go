package bench

import (
	"testing"

	"golang.org/x/crypto/bcrypt"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/password"
)

// production undoes the rig's shortcuts: real hashes and the real clock.
func production(c *auth.Config) { c.Hashing, c.Now = password.Config{}, nil }

// BenchmarkLogin sets a whole login over HTTP, with its limits and a durable
// commit, against its bcrypt-12 hash alone.
func BenchmarkLogin(b *testing.B) {
	r := rig.New(b, rig.Postgres(b), production, rig.Limited)
	r.SignUp(rig.Email)
	hash := rig.Must(bcrypt.GenerateFromPassword([]byte(rig.Password), 12))
	compare(b, 1,
		contender{"bcrypt", func() { rig.Is(b, bcrypt.CompareHashAndPassword(hash, []byte(rig.Password)), nil) }},
		contender{"login", func() { r.HTTP().Call("POST /login", rig.JSON{"email": rig.Email, "password": rig.Password}).Want(200) }},
	)
}
