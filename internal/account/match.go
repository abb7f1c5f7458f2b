package account

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"slices"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/vault"
	"github.com/lintel-auth/auth/mfa"
	"github.com/lintel-auth/auth/sender"
)

// MatchFactor finds what the code is, and returns the step that uses it up. A code
// sent by channel, if there is one, is under sent's purpose and scope.
func (a *Accounts) MatchFactor(ctx context.Context, u *vault.User, code string, sent *vault.Ticket, channel sender.Channel) (string, vault.Spend, error) {
	if _, ok := u.MFA.TOTP.Match(code, a.DB.Now(), a.Factors.TOTP.Skew); ok {
		return vault.MethodOTP, a.spendTOTP(u, code), nil
	}
	if hash := backupHash(u, code); backupIndex(u, hash) >= 0 {
		return vault.MethodOTP, a.spendBackupCode(u, hash), nil
	}
	if channel == "" {
		return "", nil, autherr.ErrInvalidCode
	}
	spend, err := a.matchOwnCode(ctx, u, sent, code)
	return vault.MethodOf(vault.KindOf(channel)), spend, err
}

func (a *Accounts) matchOwnCode(ctx context.Context, u *vault.User, sent *vault.Ticket, code string) (vault.Spend, error) {
	t, err := a.DB.OpenCode(ctx, sent.Purpose, sent.Scope, code)
	if err != nil {
		return nil, err
	}
	if !t.Fits(u) {
		return nil, autherr.ErrInvalidCode
	}
	return a.DB.Spender(t, autherr.ErrInvalidCode), nil
}

// spendTOTP checks the code again under the user's lock, where only one can win.
func (a *Accounts) spendTOTP(u *vault.User, code string) vault.Spend {
	now := a.DB.Now()
	return func(ctx context.Context) error {
		_, err := a.DB.UpdateUser(ctx, u.Realm, u.ID, func(u *vault.User) error {
			step, ok := u.MFA.TOTP.Match(code, now, a.Factors.TOTP.Skew)
			if !ok {
				return autherr.ErrInvalidCode
			}
			u.MFA.TOTP.LastStep = step
			return nil
		})
		return vault.Missing(err, autherr.ErrInvalidCode)
	}
}

func (a *Accounts) spendBackupCode(u *vault.User, hash string) vault.Spend {
	return func(ctx context.Context) error {
		_, err := a.DB.ChangeUser(ctx, u.Realm, u.ID, vault.Event{Type: "mfa.backup_code_used"}, func(u *vault.User) error {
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
		return a.Notifier.NotifyFactor(ctx, u, "backup_code_used")
	}
}

// backupHash needs no key of its own, since it is stored sealed. So an export's hashes
// work in another installation.
func backupHash(u *vault.User, code string) string {
	sum := sha256.Sum256([]byte("backup " + u.ID + " " + mfa.Normalize(code)))
	return base64.RawURLEncoding.EncodeToString(sum[:16])
}

func backupIndex(u *vault.User, hash string) int {
	return slices.IndexFunc(u.MFA.BackupCodes, func(h string) bool { return hmac.Equal([]byte(h), []byte(hash)) })
}
