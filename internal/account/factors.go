package account

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/vault"
	"github.com/lintel-auth/auth/mfa"
	"github.com/lintel-auth/auth/sender"
)

// NewBackupCodes replaces the user's backup codes.
func (ac Self) NewBackupCodes(ctx context.Context) (codes []string, err error) {
	a := ac.a
	ctx, me, err := ac.OpenSensitive(ctx)
	if err != nil {
		return nil, err
	}
	err = a.changeFactors(ctx, me, vault.Event{Type: "mfa.backup_codes_replaced"}, "backup_codes", func(u *vault.User) error {
		if !u.MFA.Enabled() {
			return errNoFactor
		}
		u.End(vault.SmallChange, "")
		codes = a.newBackupCodes(u)
		return nil
	})
	if err != nil {
		return nil, err
	}
	return codes, nil
}

// DisableFactor removes one factor, or with "" all of them.
func (ac Self) DisableFactor(ctx context.Context, factor string) error {
	a := ac.a
	remove := map[string]func(*vault.Factors) bool{
		"":        func(m *vault.Factors) (had bool) { had, *m = m.Enabled(), vault.Factors{}; return had },
		"totp":    func(m *vault.Factors) (had bool) { had, m.TOTP = m.TOTP != nil, nil; return had },
		"otp":     func(m *vault.Factors) (had bool) { had, m.Channel = m.Channel != "", ""; return had },
		"passkey": func(m *vault.Factors) (had bool) { had, m.Passkeys = m.Passkeys, false; return had },
	}[factor]
	if remove == nil {
		return vault.Invalid("factor", "format", `Use "totp", "otp" or "passkey", or leave it out to remove all.`)
	}
	ctx, me, err := ac.OpenSensitive(ctx)
	if err != nil {
		return err
	}
	e := vault.Event{Type: "mfa.disabled", Details: map[string]string{"factor": cmp.Or(factor, "all")}}
	_, err = a.dropWay(ctx, me, e, func(u *vault.User) error {
		if !remove(&u.MFA) {
			return errNoFactor
		}
		return nil
	})
	return err
}

var errNoFactor = autherr.ErrConflict.WithMessage("The account has no such second factor.")

// changeFactors is changeCredentials with a notice.
func (a *Accounts) changeFactors(ctx context.Context, me vault.SignedIn, e vault.Event, notice string, change func(*vault.User) error) error {
	return a.DB.Tx(ctx, func(ctx context.Context) error {
		u, err := a.changeCredentials(ctx, me, e, change)
		if err != nil {
			return err
		}
		return a.Notifier.NotifyFactor(ctx, u, notice)
	})
}

func (a *Accounts) newBackupCodes(u *vault.User) []string {
	codes := mfa.NewBackupCodes(a.Factors.BackupCodes)
	u.MFA.BackupCodes = make([]string, len(codes))
	for i := range codes {
		if a.Factors.LongBackupCodes {
			codes[i] += "-" + strings.Join(mfa.NewBackupCodes(2), "-")
		}
		u.MFA.BackupCodes[i] = backupHash(u, codes[i])
	}
	return codes
}

// FactorNames lists the user's second factors, as the API names them.
func (a *Accounts) FactorNames(u *vault.User, channel sender.Channel) []string {
	names := []string{}
	if u.Passkeys > 0 && (u.MFA.Enabled() || channel != "") && a.DB.Has(vault.Passkeys) {
		names = append(names, vault.MethodPasskey)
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

// isSecond reports whether method would make two factors with those already passed.
func isSecond(passed []string, method string) bool {
	return slices.ContainsFunc(passed, func(m string) bool { return m != method })
}
