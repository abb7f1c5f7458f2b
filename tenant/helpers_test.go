package tenant_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/lintel-auth/auth"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/rbac"
	"github.com/lintel-auth/auth/tenant"
)

// world is a node with one tenant, Acme, and its owner.
type world struct {
	*Rig
	t     *testing.T
	host  *tenant.Tenants
	id    string
	owner *person
}

// person acts with the claims of their sign-up, which soon are out of date: the calls
// must go by the store.
type person struct {
	*tenant.Tenants
	id, email string
	tokens    *auth.Tokens
}

func newWorld(t *testing.T, b Backend, c tenant.Config, options ...Option) *world {
	w := &world{Rig: New(t, b, append([]Option{Messaging}, options...)...), t: t}
	w.host = Must(tenant.New(w.Auth, c))
	w.Features = append(w.Features, w.host)
	w.owner = w.user("olga")
	w.id = w.found(w.owner, "Acme")
	return w
}

func mail(name string) string { return name + "@example.test" }

func (w *world) user(name string) *person {
	Must(w.Users().Create(w.Ctx, auth.NewUser{Email: mail(name), Password: Password}))
	return w.person(w.SignIn(mail(name)))
}

func (w *world) person(t *auth.Tokens) *person {
	return &person{w.host.As(w.Claims(t)), t.User.ID, t.User.Email, t}
}

func (w *world) member(name, role string) *person {
	p := w.user(name)
	Must(0, w.host.Members(w.id).Add(w.Ctx, p.id, role))
	return p
}

func (w *world) found(owner *person, name string) string {
	return Must(w.host.Create(w.Ctx, tenant.NewTenant{Name: name, OwnerID: owner.id})).ID
}

// renew refreshes the person's session, in another tenant if one is named.
func (w *world) renew(p *person, tenantID string) *auth.Tokens {
	p.tokens = Must(w.Refresh(w.Ctx, auth.Refresh{RefreshToken: p.tokens.RefreshToken, TenantID: tenantID}))
	return p.tokens
}

func (w *world) offer(by *tenant.Tenants, email, role string) (*tenant.Invitation, error) {
	return by.Invitations(w.id).Create(w.Ctx, tenant.NewInvitation{Email: email, Role: role})
}

// invite returns the token that was mailed.
func (w *world) invite(by *tenant.Tenants, email, role string) string {
	return w.Link(Must(w.offer(by, email, role)).Email, "invitation")
}

func (w *world) signUpWith(link string) (*auth.Registered, error) {
	return w.Register(w.Ctx, auth.Registration{InvitationToken: link, Password: Password})
}

func (w *world) invitations() []*tenant.Invitation {
	return Must(w.host.Invitations(w.id).List(w.Ctx, auth.Page{})).Invitations
}

func (w *world) rosterOf(id string) string {
	var all []string
	for _, m := range Must(w.host.Members(id).List(w.Ctx, auth.Page{})).Members {
		all = append(all, strings.TrimSuffix(m.Email, mail(""))+":"+m.Role)
	}
	slices.Sort(all)
	return strings.Join(all, " ")
}

// wantRoster takes Acme's members as "ada:admin olga:owner".
func (w *world) wantRoster(want string) {
	w.t.Helper()
	Equal(w.t, w.rosterOf(w.id), want)
}

func (w *world) crowd(n int, role string) (people []*person) {
	for i := range n {
		if name := fmt.Sprint("p", i); role == "" {
			people = append(people, w.user(name))
		} else {
			people = append(people, w.member(name, role))
		}
	}
	return people
}

func withRoles(edit func(rbac.Roles)) Option {
	roles := rbac.TenantRoles()
	edit(roles)
	return func(c *auth.Config) { c.Roles.Tenant = Must(rbac.New(roles)) }
}

func outcomes(t *testing.T, got, want map[string]int) {
	t.Helper()
	if !maps.Equal(got, want) {
		t.Fatalf("outcomes %v, want %v", got, want)
	}
}
