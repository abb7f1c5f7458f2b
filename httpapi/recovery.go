package httpapi

import (
	"context"
	"net/http"
	"strings"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/internal/caller"
	"github.com/lintel-auth/auth/internal/rest"
	"github.com/lintel-auth/auth/internal/web"
	"github.com/lintel-auth/auth/token"
)

type emailRequest struct {
	Email string `json:"email"`
}

type tokenRequest struct {
	Token string `json:"token"`
}

func recoveryRoutes() []rest.Route {
	return []rest.Route{
		rest.Handle(post, "/password/reset-request", rest.Public, http.StatusAccepted, func(c *rest.Call, in emailRequest) (*auth.Sent, error) {
			return c.Auth.Recovery().RequestReset(c.Ctx, in.Email)
		}),
		rest.Do(post, "/password/reset", rest.Public, http.StatusNoContent, func(c *rest.Call, in auth.PasswordReset) error {
			return c.Auth.Recovery().Reset(c.Ctx, in)
		}),
		rest.Handle(post, "/email/resend", rest.Public, http.StatusAccepted, func(c *rest.Call, in emailRequest) (*auth.Sent, error) {
			return c.Auth.Recovery().ResendVerification(c.Ctx, in.Email)
		}),
		rest.Do(post, "/email/verify", rest.Public, http.StatusNoContent, func(c *rest.Call, in tokenRequest) error {
			return c.Auth.Recovery().VerifyEmail(asHolder(c), in.Token)
		}),
	}
}

// asHolder says who is signed in, if anyone is. Unlike a guard it refuses no token.
func asHolder(c *rest.Call) context.Context {
	for _, raw := range append(c.Policy.Cookies.Values(c.R, web.AccessCookie), strings.Fields(web.Bearer(c.R))...) {
		if claims, err := c.Auth.Verify(c.Ctx, token.Request{Token: raw, Realm: caller.From(c.Ctx).Realm, Type: token.Setup}); err == nil {
			return &caller.Signed{Context: c.Ctx, Claims: claims}
		}
	}
	return c.Ctx
}
