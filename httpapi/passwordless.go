package httpapi

import (
	"net/http"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/internal/endpoint"
	"github.com/lintel-auth/auth/internal/vault"
)

func passwordlessRoutes() []endpoint.Route {
	return []endpoint.Route{
		endpoint.Handle(post, "/magic-link", endpoint.Public, http.StatusAccepted, func(c *endpoint.Call, in emailRequest) (*auth.Sent, error) {
			return c.Auth.Passwordless().SendLink(c.Ctx, in.Email)
		}),
		endpoint.Handle(post, "/magic-link/verify", endpoint.Public, http.StatusOK, func(c *endpoint.Call, in linkRequest) (endpoint.SignInReply, error) {
			return c.SignIn(in.Transport, func() (*auth.Tokens, error) { return c.Auth.Passwordless().LoginWithLink(c.Ctx, in.LinkLogin) })
		}),
		endpoint.Handle(post, "/otp/send", endpoint.Public, http.StatusAccepted, func(c *endpoint.Call, in auth.CodeRequest) (*auth.Sent, error) {
			return c.Auth.Passwordless().SendCode(c.Ctx, in)
		}),
		endpoint.Handle(post, "/otp/verify", endpoint.Public, http.StatusOK, verifyCode),
	}
}

type linkRequest struct {
	auth.LinkLogin
	endpoint.Transport
}

type otpRequest struct {
	auth.CodeAnswer
	endpoint.Transport
	Purpose auth.CodePurpose `json:"purpose"`
}

type otpReply struct {
	endpoint.SignInReply
	*auth.CodeResult
}

func verifyCode(c *endpoint.Call, in otpRequest) (reply otpReply, err error) {
	switch in.Purpose {
	case "", auth.PurposeLogin:
		reply.SignInReply, err = c.SignIn(in.Transport, func() (*auth.Tokens, error) { return c.Auth.Passwordless().LoginWithCode(c.Ctx, in.CodeAnswer) })
	case auth.PurposeVerify:
		reply.CodeResult, err = c.Auth.Passwordless().VerifyCode(c.Ctx, in.CodeAnswer)
	default:
		err = vault.Invalid("purpose", "format", `Use "login" or "verify".`)
	}
	return reply, err
}
