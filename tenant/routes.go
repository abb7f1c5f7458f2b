package tenant

import (
	"net/http"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/internal/rest"
)

type roleRequest struct {
	Role string `json:"role"`
}

type ownerRequest struct {
	UserID string `json:"user_id"`
}

type tokenRequest struct {
	Token string `json:"token"`
}

func (t *Tenants) routes() []rest.Route {
	const (
		get, post, put, del = http.MethodGet, http.MethodPost, http.MethodPut, http.MethodDelete
		ok, created, done   = http.StatusOK, http.StatusCreated, http.StatusNoContent
		user                = rest.SignedIn
	)
	id := func(c *rest.Call) string { return c.R.PathValue("id") }
	members := func(c *rest.Call) Members { return t.As(c.Claims).Members(id(c)) }
	invitations := func(c *rest.Call) Invitations { return t.As(c.Claims).Invitations(id(c)) }
	return []rest.Route{
		rest.Handle(get, "/tenants", user, ok, func(c *rest.Call, in auth.Page) (*List, error) {
			return t.As(c.Claims).List(c.Ctx, in)
		}),
		rest.Handle(post, "/tenants", user, created, func(c *rest.Call, in NewTenant) (*Tenant, error) {
			return t.As(c.Claims).Create(c.Ctx, in)
		}),
		rest.Handle(get, "/tenants/{id}", user, ok, func(c *rest.Call, _ rest.None) (*Tenant, error) {
			return t.As(c.Claims).Get(c.Ctx, id(c))
		}),
		rest.Handle(put, "/tenants/{id}", user, ok, func(c *rest.Call, in NewTenant) (*Tenant, error) {
			return t.As(c.Claims).Rename(c.Ctx, id(c), in.Name)
		}),
		rest.Do(del, "/tenants/{id}", user, done, func(c *rest.Call, _ rest.None) error {
			return t.As(c.Claims).Delete(c.Ctx, id(c))
		}),
		rest.Do(post, "/tenants/{id}/transfer", user, done, func(c *rest.Call, in ownerRequest) error {
			return members(c).Transfer(c.Ctx, in.UserID)
		}),
		rest.Do(post, "/tenants/{id}/owner", user, done, func(c *rest.Call, in ownerRequest) error {
			return members(c).AppointOwner(c.Ctx, in.UserID)
		}),
		rest.Handle(get, "/tenants/{id}/audit", user, ok, func(c *rest.Call, in auth.EventQuery) (*auth.EventList, error) {
			return t.As(c.Claims).Events(c.Ctx, id(c), in)
		}),

		rest.Handle(get, "/tenants/{id}/members", user, ok, func(c *rest.Call, in auth.Page) (*MemberList, error) {
			return members(c).List(c.Ctx, in)
		}),
		rest.Handle(get, "/tenants/{id}/members/{user_id}", user, ok, func(c *rest.Call, _ rest.None) (*Member, error) {
			return members(c).Get(c.Ctx, c.R.PathValue("user_id"))
		}),
		rest.Do(put, "/tenants/{id}/members/{user_id}", user, done, func(c *rest.Call, in roleRequest) error {
			return members(c).SetRole(c.Ctx, c.R.PathValue("user_id"), in.Role)
		}),
		rest.Do(del, "/tenants/{id}/members/{user_id}", user, done, func(c *rest.Call, _ rest.None) error {
			return members(c).Remove(c.Ctx, c.R.PathValue("user_id"))
		}),

		rest.Handle(get, "/tenants/{id}/invitations", user, ok, func(c *rest.Call, in auth.Page) (*InvitationList, error) {
			return invitations(c).List(c.Ctx, in)
		}),
		rest.Handle(post, "/tenants/{id}/invitations", user, created, func(c *rest.Call, in NewInvitation) (*Invitation, error) {
			return invitations(c).Create(c.Ctx, in)
		}),
		rest.Do(del, "/tenants/{id}/invitations/{invitation_id}", user, done, func(c *rest.Call, _ rest.None) error {
			return invitations(c).Revoke(c.Ctx, c.R.PathValue("invitation_id"))
		}),
		rest.Handle(post, "/invitations/preview", rest.Public, ok, func(c *rest.Call, in tokenRequest) (*Preview, error) {
			return t.Preview(c.Ctx, in.Token)
		}),
		rest.Handle(post, "/invitations/accept", user, ok, func(c *rest.Call, in tokenRequest) (*Tenant, error) {
			return t.As(c.Claims).Accept(c.Ctx, in.Token)
		}),
	}
}
