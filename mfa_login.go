package auth

import (
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"slices"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/kit"
	"github.com/lintel-auth/auth/mfa"
	"github.com/lintel-auth/auth/sender"
)

// MFARequired is the error of a sign-in that needs a second factor. It is an error
// so that code which does not expect it lets no one in. It matches
// autherr.ErrMFARequired; take it out with errors.As, and go on with [Auth.LoginMFA].
type MFARequired struct {
	Token string `json:"mfa_session_token"`
	// Methods lists what the user can answer with: "passkey", "totp", "backup_code", or
	// the channel by which [Auth.SendMFACode] sends a code.
	Methods []string `json:"methods"`
}

func (e *MFARequired) Error() string { return autherr.ErrMFARequired.Error() }

// Unwrap returns autherr.ErrMFARequired.
func (e *MFARequired) Unwrap() error { return autherr.ErrMFARequired }

func (a *Auth) askSecondFactor(ctx context.Context, p kit.Proof) error {
	data, err := json.Marshal(p)
	if err != nil {
		return autherr.ErrInternal.WithCause(err)
	}
	// A scope of its own lets the user have a sign-in pending on each device.
	raw, err := a.halt(ctx, p, "login.mfa_required", kit.Ticket{Purpose: kit.PurposeMFA, Scope: rand.Text(), Data: data})
	if err != nil {
		return err
	}
	return &MFARequired{Token: raw, Methods: a.factorNames(p.User, a.secondChannel(p))}
}

func (a *Auth) factorNames(u *kit.User, channel sender.Channel) []string {
	names := []string{}
	if u.Passkeys > 0 && (u.MFA.Enabled() || channel != "") && a.kit.Has(kit.Passkeys) {
		names = append(names, kit.MethodPasskey)
	}
	if u.MFA.TOTP != nil {
		names = append(names, "totp")
	}
	if channel != "" {
		names = append(names, string(channel))
	}
	if len(u.MFA.BackupCodes) > 0 {
		names = append(names, "backup_code")
	}
	return names
}

// secondChannel returns how a code may be sent as the second factor. The mailbox or
// phone that was the first factor is not a second one.
func (a *Auth) secondChannel(p kit.Proof) sender.Channel {
	if channel := a.reauthChannel(p.User); channel != "" && !slices.Contains(p.Methods, methodOf(kindOf(channel))) {
		return channel
	}
	return ""
}

// isSecond reports whether method would make two factors with those already passed.
func isSecond(passed []string, method string) bool {
	return slices.ContainsFunc(passed, func(m string) bool { return m != method })
}

var errMFAStep = autherr.ErrInvalidToken.WithMessage("This sign-in has expired or is already complete. Start again.")

// openStep returns the first factor's proof, with the step that spends it.
func (a *Auth) openStep(ctx context.Context, raw string) (p kit.Proof, t *kit.Ticket, err error) {
	if t, p.User, err = a.kit.OpenUserTicket(ctx, errMFAStep, raw, kit.PurposeMFA); err != nil {
		return p, nil, err
	}
	if err := json.Unmarshal(t.Data, &p); err != nil {
		return p, nil, errMFAStep
	}
	p.Spend = a.kit.Spender(t, errMFAStep)
	return p, t, nil
}

// SendMFACode sends the code for a sign-in that is waiting for its second factor.
func (a *Auth) SendMFACode(ctx context.Context, mfaToken string) (*Sent, error) {
	p, t, err := a.openStep(ctx, mfaToken)
	if err != nil {
		return nil, err
	}
	channel := a.secondChannel(p)
	if channel == "" {
		return nil, autherr.ErrConflict.WithMessage("This sign-in cannot use a sent code.")
	}
	return a.sendOwnCode(ctx, p.User, channel, kit.Ticket{Purpose: kit.PurposeMFA, Scope: t.Scope})
}

// MFALogin is the second step of a sign-in.
type MFALogin struct {
	// Token is MFARequired.Token.
	Token string `json:"mfa_session_token"`
	// Code is a TOTP code, a backup code or a sent code.
	Code string `json:"code"`
}

// LoginMFA completes a sign-in. After a wrong code the token still works, until
// Limits.MFALockout is reached.
func (a *Auth) LoginMFA(ctx context.Context, l MFALogin) (*Tokens, error) {
	if l.Code == "" {
		return nil, kit.Invalid("code", "required", "This field is required.")
	}
	return a.passStep(ctx, l.Token, func(p kit.Proof, t *kit.Ticket) (string, kit.Spend, error) {
		return a.matchFactor(ctx, p.User, l.Code, t, a.secondChannel(p))
	})
}

// passStep completes a sign-in by the factor that match finds.
func (a *Auth) passStep(ctx context.Context, raw string, match func(kit.Proof, *kit.Ticket) (string, kit.Spend, error)) (tokens *Tokens, err error) {
	p, t, err := a.openStep(ctx, raw)
	if err != nil {
		return nil, err
	}
	err = a.attempt(ctx, a.factorAttempt(p.User, "login.failed"), func(int) error {
		method, spend, err := match(p, t)
		if err != nil {
			return err
		}
		p.Methods, p.Spend, p.Challenged = kit.WithMethod(p.Methods, method), p.Spend.Then(spend), true
		// A challenge's code is not the second factor that a role or a route may need.
		if p.User.MFA.Enabled() || method == kit.MethodPasskey {
			p.Methods = kit.WithMethod(p.Methods, kit.MethodMFA)
		}
		tokens, err = a.gate(ctx, p)
		return err
	})
	return tokens, err
}

func (a *Auth) mfaLockKey(userID string) string { return a.counterKey("lock", "mfa", userID) }

func (a *Auth) factorAttempt(u *kit.User, event string) attempt {
	return attempt{lockKey: a.mfaLockKey(u.ID), rule: a.cfg.rules.mfa, user: u, event: event, method: kit.MethodMFA}
}

// matchFactor finds what the code is, and returns the step that uses it up. A code
// sent by channel, if there is one, is under sent's purpose and scope.
func (a *Auth) matchFactor(ctx context.Context, u *kit.User, code string, sent *kit.Ticket, channel sender.Channel) (string, kit.Spend, error) {
	if _, ok := u.MFA.TOTP.Match(code, a.kit.Now(), a.cfg.MFA.TOTP.Skew); ok {
		return kit.MethodOTP, a.spendTOTP(u, code), nil
	}
	if hash := backupHash(u, code); backupIndex(u, hash) >= 0 {
		return kit.MethodOTP, a.spendBackupCode(u, hash), nil
	}
	if channel == "" {
		return "", nil, autherr.ErrInvalidCode
	}
	spend, err := a.matchOwnCode(ctx, u, sent, code)
	return methodOf(kindOf(channel)), spend, err
}

func (a *Auth) matchOwnCode(ctx context.Context, u *kit.User, sent *kit.Ticket, code string) (kit.Spend, error) {
	t, err := a.kit.OpenCode(ctx, sent.Purpose, sent.Scope, code)
	if err != nil {
		return nil, err
	}
	if !t.Fits(u) {
		return nil, autherr.ErrInvalidCode
	}
	return a.kit.Spender(t, autherr.ErrInvalidCode), nil
}

// spendTOTP checks the code again under the user's lock, where only one can win.
func (a *Auth) spendTOTP(u *kit.User, code string) kit.Spend {
	now := a.kit.Now()
	return func(ctx context.Context) error {
		_, err := a.kit.UpdateUser(ctx, u.Realm, u.ID, func(u *kit.User) error {
			step, ok := u.MFA.TOTP.Match(code, now, a.cfg.MFA.TOTP.Skew)
			if !ok {
				return autherr.ErrInvalidCode
			}
			u.MFA.TOTP.LastStep = step
			return nil
		})
		return kit.Missing(err, autherr.ErrInvalidCode)
	}
}

func (a *Auth) spendBackupCode(u *kit.User, hash string) kit.Spend {
	return func(ctx context.Context) error {
		_, err := a.kit.ChangeUser(ctx, u.Realm, u.ID, kit.Event{Type: "mfa.backup_code_used"}, func(u *kit.User) error {
			i := backupIndex(u, hash)
			if i < 0 {
				return autherr.ErrInvalidCode
			}
			u.MFA.BackupCodes = slices.Delete(u.MFA.BackupCodes, i, i+1)
			return nil
		})
		if errors.Is(err, autherr.ErrNotFound) {
			return autherr.ErrInvalidCode
		} else if err != nil {
			return err
		}
		return a.notifyFactor(ctx, u, "backup_code_used")
	}
}

// backupHash needs no key of its own, since it is stored sealed. So an export's hashes
// work in another installation.
func backupHash(u *kit.User, code string) string {
	sum := sha256.Sum256([]byte("backup " + u.ID + " " + mfa.Normalize(code)))
	return base64.RawURLEncoding.EncodeToString(sum[:16])
}

func backupIndex(u *kit.User, hash string) int {
	return slices.IndexFunc(u.MFA.BackupCodes, func(h string) bool { return hmac.Equal([]byte(h), []byte(hash)) })
}

func (a *Auth) notifyFactor(ctx context.Context, u *kit.User, change string) error {
	return a.notify(ctx, u, "factor_changed", map[string]string{"change": change})
}
