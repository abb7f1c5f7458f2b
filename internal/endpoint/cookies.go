package endpoint

import (
	"errors"
	"net/http"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/httppolicy"
)

// RefreshCookies refreshes the session in the request's cookies. A refusal leaves
// them alone: another tab may just have set new ones.
func (c *Call) RefreshCookies(in auth.Refresh) (*auth.Tokens, error) {
	return c.Deliver(Transport{Transport: Cookie}, func() (tokens *auth.Tokens, err error) {
		err = autherr.ErrNoToken
		for _, in.RefreshToken = range c.Policy.Cookies.Values(c.R, httppolicy.RefreshCookie) {
			if tokens, err = c.Auth.Refresh(c.Ctx, in); !errors.Is(err, autherr.ErrInvalidToken) {
				break
			}
		}
		return tokens, err
	})
}

// Logout ends the sessions that the request names, and clears its cookies.
func (c *Call) Logout(in auth.Logout) error {
	in.AccessToken = httppolicy.Bearer(c.R)
	refresh, access := c.Policy.Cookies.Values(c.R, httppolicy.RefreshCookie), c.Policy.Cookies.Values(c.R, httppolicy.AccessCookie)
	attempts := make([]auth.Logout, max(len(refresh), len(access)))
	for i, value := range refresh {
		attempts[i].RefreshToken = value
	}
	for i, value := range access {
		attempts[i].AccessToken = value
	}
	if len(attempts) == 0 {
		return c.Auth.Logout(c.Ctx, in)
	}
	if err := c.Policy.Origins.Check(c.R); err != nil {
		return err
	}
	// The cookies are about to go, so every session that they name must end first.
	var outcome error = autherr.ErrInvalidToken
	for _, attempt := range append(attempts, in) {
		attempt.AllDevices = in.AllDevices
		switch err := c.Auth.Logout(c.Ctx, attempt); {
		case err == nil:
			outcome = nil
		case autherr.From(err).Status != http.StatusUnauthorized:
			return err
		}
	}
	c.Policy.Cookies.Clear(c.W, c.R)
	return outcome
}
