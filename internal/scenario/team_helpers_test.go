package scenario_test

import (
	"cmp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/lintel-auth/auth"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/privacy"
	"github.com/lintel-auth/auth/store"
	"github.com/lintel-auth/auth/tenant"
)

// teamWorld is a node with one tenant, which olga owns. People go by name.
type teamWorld struct {
	*Rig
	t       *testing.T
	host    *tenant.Tenants
	privacy *privacy.Privacy
	id      string
	ids     map[string]string
}

func teamStart(t *testing.T, b Backend, c tenant.Config, options ...Option) *teamWorld {
	w := &teamWorld{Rig: New(t, b, append([]Option{Messaging}, options...)...), t: t, ids: map[string]string{}}
	w.host, w.privacy = Must(tenant.New(w.Auth, c)), Must(privacy.New(w.Auth, privacy.Config{Grace: time.Hour}))
	w.Features = append(w.Features, w.host)
	w.id = w.found("olga")
	return w
}

// teamDirect takes away the rig's wrappers, which hide a store's optional interfaces.
func teamDirect(b Backend) Option { return func(c *auth.Config) { c.Store = b.Store } }

// teamEachStore runs a test on stores with every optional interface, and on a host's own with none.
func teamEachStore(t *testing.T, c tenant.Config, test func(*testing.T, *teamWorld)) {
	EachStore(t, func(t *testing.T, b Backend) { test(t, teamStart(t, b, c, teamDirect(b))) })
	t.Run("own", func(t *testing.T) {
		b := Memory()
		b.Store.Tenants, b.Store.Members = struct{ store.TenantStore }{b.Store.Tenants}, struct{ store.MemberStore }{b.Store.Members}
		test(t, teamStart(t, b, c))
	})
}

func teamMail(name string) string { return name + "@example.test" }

// user returns the ID of a user, who is created on first mention.
func (w *teamWorld) user(name string) string {
	if w.ids[name] == "" {
		w.ids[name] = Must(w.Users().Create(w.Ctx, auth.NewUser{Email: teamMail(name), Password: Password, EmailVerified: true})).ID
	}
	return w.ids[name]
}

// found makes a tenant. Members are given as "ada:admin", and join in that order.
func (w *teamWorld) found(owner string, members ...string) string {
	id := Must(w.host.Create(w.Ctx, tenant.NewTenant{Name: "Acme", OwnerID: w.user(owner)})).ID
	w.join(id, members...)
	return id
}

func (w *teamWorld) join(id string, members ...string) {
	for _, m := range members {
		name, role, _ := strings.Cut(m, ":")
		w.Clock.Advance(time.Millisecond)
		Must(0, w.host.Members(id).Add(w.Ctx, w.user(name), role))
	}
}

func (w *teamWorld) signIn(name string) *auth.Tokens {
	w.user(name)
	return w.SignIn(teamMail(name))
}

func (w *teamWorld) as(name string) tenant.Members {
	return w.host.As(w.Claims(w.signIn(name))).Members(w.id)
}

func (w *teamWorld) disable(name string) { Must(0, w.Users().Disable(w.Ctx, w.user(name))) }

// vanish deletes a user as a host does from its own table, without telling Lintel.
func (w *teamWorld) vanish(name string) { Must(0, w.Backend.Store.Users.Delete(w.Ctx, w.user(name))) }

// fallDue makes the user's erasure due at the next sweep.
func (w *teamWorld) fallDue(name string) {
	Must(w.privacy.For(w.user(name)).RequestErasure(w.Ctx))
	w.Clock.Advance(time.Hour)
}

// wantRoster takes a tenant's members as "ada:admin olga:owner", and reads them from the store.
func (w *teamWorld) wantRoster(id, want string) {
	w.t.Helper()
	names := map[string]string{}
	for name, id := range w.ids {
		names[id] = name
	}
	var got []string
	for _, m := range Must(w.Backend.Store.Members.List(w.Ctx, store.MemberQuery{TenantID: id, Limit: 99})) {
		got = append(got, cmp.Or(names[m.UserID], m.UserID)+":"+m.Role)
	}
	slices.Sort(got)
	Equal(w.t, strings.Join(got, " "), want)
}
