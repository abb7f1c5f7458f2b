package httpapi

import (
	"net/http"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/internal/endpoint"
	"github.com/lintel-auth/auth/internal/httppolicy"
)

func signInRoutes() []endpoint.Route {
	return []endpoint.Route{
		endpoint.Handle(post, "/register", endpoint.Public, http.StatusCreated, register),
		endpoint.Handle(post, "/login", endpoint.Public, http.StatusOK, login),
		endpoint.Handle(post, "/refresh", endpoint.Public, http.StatusOK, refresh),
		endpoint.Do(post, "/logout", endpoint.Public, http.StatusNoContent, (*endpoint.Call).Logout),
	}
}

type registerRequest struct {
	auth.Registration
	endpoint.Transport
}

type registerReply struct {
	*auth.Tokens
	Tenant               *auth.Membership `json:"tenant,omitempty"`
	VerificationRequired bool             `json:"verification_required,omitempty"`
}

func register(c *endpoint.Call, in registerRequest) (reply registerReply, err error) {
	reply.Tokens, err = c.Deliver(in.Transport, func() (*auth.Tokens, error) {
		registered, err := c.Auth.Register(c.Ctx, in.Registration)
		if err != nil {
			return nil, err
		}
		reply.Tenant = registered.Tenant
		return registered.Tokens, nil
	})
	if reply.Tokens == nil {
		c.Status, reply.VerificationRequired = http.StatusAccepted, true
	}
	return reply, err
}

type loginRequest struct {
	auth.Login
	endpoint.Transport
}

func login(c *endpoint.Call, in loginRequest) (endpoint.SignInReply, error) {
	return c.SignIn(in.Transport, func() (*auth.Tokens, error) { return c.Auth.Login(c.Ctx, in.Login) })
}

type refreshRequest struct {
	auth.Refresh
	endpoint.Transport
}

func refresh(c *endpoint.Call, in refreshRequest) (*auth.Tokens, error) {
	if in.RefreshToken != "" || len(c.Policy.Cookies.Values(c.R, httppolicy.RefreshCookie)) == 0 {
		return c.Deliver(in.Transport, func() (*auth.Tokens, error) { return c.Auth.Refresh(c.Ctx, in.Refresh) })
	}
	// Whatever the request asks, a token that came in a cookie never reaches a script.
	return c.RefreshCookies(in.Refresh)
}
