package passkey

import (
	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/openapi"
)

func describe() openapi.Part {
	type errs = openapi.Errors
	answer := openapi.Field{About: "`toJSON()` of what `navigator.credentials.get` returned."}
	return openapi.Part{
		Groups: []openapi.Group{{Tag: "Passkeys", About: "Each ceremony begins with options for WebAuthn, and finishes with its credential.", Operations: openapi.Operations{
			"POST /passkeys/register/begin": {
				ID: "beginPasskeyRegistration", Summary: "Ask for a new passkey", Sensitive: true, Errors: errs{autherr.ErrConflict},
			},
			"POST /passkeys/register/finish": {
				ID: "finishPasskeyRegistration", Summary: "Add the passkey", Required: "credential", Errors: errs{autherr.ErrInvalidCredentials, autherr.ErrConflict},
			},
			"GET /passkeys":      {ID: "listPasskeys", Summary: "List the caller's passkeys"},
			"PUT /passkeys/{id}": {ID: "renamePasskey", Summary: "Rename a passkey", Required: "name"},
			"DELETE /passkeys/{id}": {
				ID: "deletePasskey", Summary: "Remove a passkey", Sensitive: true, Errors: errs{autherr.ErrLastWayIn, autherr.ErrForbidden, autherr.ErrConflict},
			},
			"POST /passkeys/second-factor": {
				ID: "usePasskeysAsSecondFactor", Summary: "Make passkeys a second factor", Sensitive: true, Errors: errs{autherr.ErrConflict},
				About: "The session must have used a passkey. The user's other sessions end.",
			},
			"POST /passkeys/login/begin":  {ID: "beginPasskeyLogin", Summary: "Ask for any passkey, also for autofill", Errors: errs{autherr.ErrRateLimited}},
			"POST /passkeys/login/finish": {ID: "finishPasskeyLogin", Summary: "Sign in with a passkey", Required: "credential", SignsIn: true},
			"POST /passkeys/mfa/begin": {
				ID: "beginPasskeySecondFactor", Summary: "Ask for a passkey as a sign-in's second factor", Required: "mfa_session_token",
				Errors: errs{autherr.ErrInvalidToken, autherr.ErrConflict, autherr.ErrAccountDisabled},
			},
			"POST /passkeys/mfa/finish": {
				ID: "finishPasskeySecondFactor", Summary: "Finish a sign-in with a passkey", Required: "mfa_session_token credential", SignsIn: true,
				Errors: errs{autherr.ErrInvalidToken, autherr.ErrAccountLocked, autherr.ErrRateLimited},
			},
			"POST /passkeys/reauthenticate/begin": {
				ID: "beginPasskeyReauthentication", Summary: "Ask for a passkey with which to prove identity again", Errors: errs{autherr.ErrConflict},
			},
			"POST /passkeys/reauthenticate/finish": {
				ID: "finishPasskeyReauthentication", Summary: "Prove identity again with a passkey", Required: "credential",
				About: "Like a refresh, it replaces the refresh token.", Errors: errs{autherr.ErrInvalidCredentials, autherr.ErrAccountLocked},
			},
		}}},
		Params: map[string]string{"/passkeys/{id}": "The passkey's `id`, which is not WebAuthn's credential ID."},
		Types: openapi.Types{
			openapi.Of[Challenge](): {Name: "PasskeyChallenge", About: "It can be answered once, within the options' `timeout`.", Fields: openapi.Fields{
				"options": {About: "For `PublicKeyCredential.parseCreationOptionsFromJSON` in a registration, and otherwise `parseRequestOptionsFromJSON`."},
			}},
			openapi.Of[Registration](): {Fields: openapi.Fields{
				"credential":    {About: "`toJSON()` of what `navigator.credentials.create` returned."},
				"name":          {About: "Up to 64 characters. The default is `Passkey`."},
				"second_factor": {About: "Also does `usePasskeysAsSecondFactor`, as happens unasked when the user's role needs a factor and they have none."},
			}},
			openapi.Of[Login]():            {Fields: openapi.Fields{"credential": answer}},
			openapi.Of[MFALogin]():         {Fields: openapi.Fields{"credential": answer}},
			openapi.Of[Reauthentication](): {Fields: openapi.Fields{"credential": answer}},
			openapi.Of[Registered](): {Name: "PasskeyRegistered", About: "The new passkey.", Fields: openapi.Fields{
				"backup_codes": {About: "Shown this once, if passkeys have just become a second factor."},
			}},
			openapi.Of[Passkey](): {Name: "Passkey", About: "One of a user's passkeys.", Fields: openapi.Fields{
				"aaguid": {About: "The model of authenticator, if it told. Nothing vouches for it."},
				"synced": {About: "It was backed up when last seen."},
			}},
			openapi.Of[List](): {Name: "PasskeyList", About: "All of a user's passkeys, oldest first.", Fields: openapi.Fields{
				"second_factor": {About: "Passkeys are a second factor in their own right."},
			}},
		},
	}
}
