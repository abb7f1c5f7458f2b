package httpapi

import (
	"net/http"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/internal/endpoint"
)

func auditRoutes() []endpoint.Route {
	return []endpoint.Route{
		endpoint.Handle(get, "/audit", endpoint.SignedIn, http.StatusOK, func(c *endpoint.Call, in auth.EventQuery) (*auth.EventList, error) {
			return c.Auth.Users().As(c.Claims).Events(c.Ctx, in)
		}),
		endpoint.Handle(get, "/me/activity", endpoint.SignedIn, http.StatusOK, func(c *endpoint.Call, in auth.Page) (*auth.EventList, error) {
			return c.Account().Activity(c.Ctx, in)
		}),
	}
}
