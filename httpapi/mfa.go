package httpapi

import (
	"net/http"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/internal/endpoint"
)

type codeRequest struct {
	Code string `json:"code"`
}

type disableRequest struct {
	// Factor is "totp", "otp" or "passkey". Without it all are removed.
	Factor string `json:"factor"`
}

func mfaRoutes() []endpoint.Route {
	const ok = http.StatusOK
	return []endpoint.Route{
		endpoint.Handle(post, "/login/mfa", endpoint.Public, ok, loginMFA),
		endpoint.Handle(post, "/login/mfa/send", endpoint.Public, http.StatusAccepted, func(c *endpoint.Call, in stepRequest) (*auth.Sent, error) {
			raw, _ := endpoint.Transport{}.Resume(in.Token)
			return c.Auth.SendMFACode(c.Ctx, raw)
		}),
		endpoint.Handle(post, "/reauthenticate", endpoint.Enrolling, ok, func(c *endpoint.Call, in reauthRequest) (*auth.Tokens, error) {
			return c.Renew(in.Transport, func() (*auth.Tokens, error) { return c.Account().Reauthenticate(c.Ctx, in.Reauthentication) })
		}),
		endpoint.Handle(post, "/reauthenticate/send", endpoint.Enrolling, http.StatusAccepted, func(c *endpoint.Call, _ endpoint.None) (*auth.Sent, error) {
			return c.Account().SendReauthCode(c.Ctx)
		}),

		endpoint.Handle(get, "/mfa", endpoint.Enrolling, ok, func(c *endpoint.Call, _ endpoint.None) (*auth.MFAStatus, error) {
			return c.Account().MFA().Status(c.Ctx)
		}),
		endpoint.Handle(post, "/mfa/totp/enroll", endpoint.Enrolling, ok, func(c *endpoint.Call, _ endpoint.None) (*auth.TOTPEnrollment, error) {
			return c.Account().MFA().EnrollTOTP(c.Ctx)
		}),
		endpoint.Handle(post, "/mfa/totp/confirm", endpoint.Enrolling, ok, func(c *endpoint.Call, in codeRequest) (*auth.BackupCodes, error) {
			return c.Account().MFA().ConfirmTOTP(c.Ctx, in.Code)
		}),
		endpoint.Handle(post, "/mfa/otp/enroll", endpoint.Enrolling, http.StatusAccepted, func(c *endpoint.Call, in auth.OTPEnrollment) (*auth.Sent, error) {
			return c.Account().MFA().EnrollOTP(c.Ctx, in)
		}),
		endpoint.Handle(post, "/mfa/otp/confirm", endpoint.Enrolling, ok, func(c *endpoint.Call, in codeRequest) (*auth.BackupCodes, error) {
			return c.Account().MFA().ConfirmOTP(c.Ctx, in.Code)
		}),
		endpoint.Handle(post, "/mfa/backup-codes", endpoint.SignedIn, ok, func(c *endpoint.Call, _ endpoint.None) (*auth.BackupCodes, error) {
			return c.Account().MFA().NewBackupCodes(c.Ctx)
		}),
		endpoint.Do(post, "/mfa/disable", endpoint.SignedIn, http.StatusNoContent, func(c *endpoint.Call, in disableRequest) error {
			return c.Account().MFA().Disable(c.Ctx, in.Factor)
		}),
	}
}

type stepRequest struct {
	Token string `json:"mfa_session_token"`
}

type mfaRequest struct {
	auth.MFALogin
	endpoint.Transport
}

func loginMFA(c *endpoint.Call, in mfaRequest) (*auth.Tokens, error) {
	in.Token, in.Transport = in.Resume(in.Token)
	return c.Deliver(in.Transport, func() (*auth.Tokens, error) { return c.Auth.LoginMFA(c.Ctx, in.MFALogin) })
}

type reauthRequest struct {
	auth.Reauthentication
	endpoint.Transport
}
