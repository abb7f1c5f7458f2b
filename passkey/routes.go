package passkey

import (
	"net/http"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/internal/endpoint"
)

type renameRequest struct {
	Name string `json:"name"`
}

type loginRequest struct {
	Login
	endpoint.Transport
}

type stepRequest struct {
	Token string `json:"mfa_session_token"`
}

type mfaRequest struct {
	MFALogin
	endpoint.Transport
}

type reauthRequest struct {
	Reauthentication
	endpoint.Transport
}

func (p *Passkeys) routes() []endpoint.Route {
	const post, ok = http.MethodPost, http.StatusOK
	return []endpoint.Route{
		endpoint.Handle(post, "/passkeys/register/begin", endpoint.Enrolling, ok, func(c *endpoint.Call, _ endpoint.None) (*Challenge, error) {
			return p.As(c.Claims).BeginRegistration(c.Ctx)
		}),
		endpoint.Handle(post, "/passkeys/register/finish", endpoint.Enrolling, http.StatusCreated, func(c *endpoint.Call, in Registration) (*Registered, error) {
			return p.As(c.Claims).FinishRegistration(c.Ctx, in)
		}),
		endpoint.Handle(http.MethodGet, "/passkeys", endpoint.Enrolling, ok, func(c *endpoint.Call, _ endpoint.None) (*List, error) {
			return p.As(c.Claims).List(c.Ctx)
		}),
		endpoint.Handle(http.MethodPut, "/passkeys/{id}", endpoint.SignedIn, ok, func(c *endpoint.Call, in renameRequest) (*Passkey, error) {
			return p.As(c.Claims).Rename(c.Ctx, c.R.PathValue("id"), in.Name)
		}),
		endpoint.Do(http.MethodDelete, "/passkeys/{id}", endpoint.SignedIn, http.StatusNoContent, func(c *endpoint.Call, _ endpoint.None) error {
			return p.As(c.Claims).Delete(c.Ctx, c.R.PathValue("id"))
		}),
		endpoint.Handle(post, "/passkeys/second-factor", endpoint.Enrolling, ok, func(c *endpoint.Call, _ endpoint.None) (*auth.BackupCodes, error) {
			return p.As(c.Claims).UseAsSecondFactor(c.Ctx)
		}),

		endpoint.Handle(post, "/passkeys/login/begin", endpoint.Public, ok, func(c *endpoint.Call, _ endpoint.None) (*Challenge, error) {
			return p.BeginLogin(c.Ctx)
		}),
		endpoint.Handle(post, "/passkeys/login/finish", endpoint.Public, ok, func(c *endpoint.Call, in loginRequest) (*auth.Tokens, error) {
			return c.Deliver(in.Transport, func() (*auth.Tokens, error) { return p.FinishLogin(c.Ctx, in.Login) })
		}),
		endpoint.Handle(post, "/passkeys/mfa/begin", endpoint.Public, ok, func(c *endpoint.Call, in stepRequest) (*Challenge, error) {
			raw, _ := endpoint.Transport{}.Resume(in.Token)
			return p.BeginMFA(c.Ctx, raw)
		}),
		endpoint.Handle(post, "/passkeys/mfa/finish", endpoint.Public, ok, func(c *endpoint.Call, in mfaRequest) (*auth.Tokens, error) {
			in.Token, in.Transport = in.Resume(in.Token)
			return c.Deliver(in.Transport, func() (*auth.Tokens, error) { return p.FinishMFA(c.Ctx, in.MFALogin) })
		}),
		endpoint.Handle(post, "/passkeys/reauthenticate/begin", endpoint.Enrolling, ok, func(c *endpoint.Call, _ endpoint.None) (*Challenge, error) {
			return p.As(c.Claims).BeginReauthentication(c.Ctx)
		}),
		endpoint.Handle(post, "/passkeys/reauthenticate/finish", endpoint.Enrolling, ok, func(c *endpoint.Call, in reauthRequest) (*auth.Tokens, error) {
			return c.Renew(in.Transport, func() (*auth.Tokens, error) {
				return p.As(c.Claims).FinishReauthentication(c.Ctx, in.Reauthentication)
			})
		}),
	}
}
