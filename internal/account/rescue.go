package account

import (
	"context"
	"slices"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/notify"
	"github.com/lintel-auth/auth/internal/vault"
	"github.com/lintel-auth/auth/rbac"
	"github.com/lintel-auth/auth/sender"
)

// Unlock lifts a user's lockouts and budgets.
func (us Admin) Unlock(ctx context.Context, id string) error {
	u, err := us.update(ctx, id, "user.unlocked", func(*vault.User) {})
	if err != nil {
		return err
	}
	a := us.a
	return a.DB.ClearCounters(ctx, slices.Concat(a.addressKeys(u), a.passwordKeys(id), []string{a.Attempts.MFALockKey(id)})...)
}

// ResetMFA removes a user's factors and passkeys.
func (us Admin) ResetMFA(ctx context.Context, id string) error {
	_, err := us.change(ctx, rbac.UsersUpdate, grave, id, vault.Event{Type: "mfa.reset"}, func(u *vault.User) error {
		u.End(vault.MFAReset, "")
		return nil
	})
	if err != nil {
		return err
	}
	return us.a.DB.ClearCounters(ctx, us.a.Attempts.MFALockKey(id))
}

// SetEmail gives a user an address, and ends their sessions.
func (us Admin) SetEmail(ctx context.Context, id string, typed string) (*vault.User, error) {
	a := us.a
	ctx, by, err := us.authorize(ctx, rbac.UsersUpdate, grave)
	if err != nil {
		return nil, err
	}
	if by.user != nil && !a.EditAddresses {
		return nil, autherr.ErrNotEnabled
	}
	var v vault.Violations
	v.Require("email", typed)
	email := v.Parse("email", typed, a.Parser(vault.Email))
	if err := v.Err(); err != nil {
		return nil, err
	}
	var u *vault.User
	err = by.inOffice(ctx, a.release(vault.At(vault.Email, email), id).Then(func(ctx context.Context) error {
		u, err = by.change(ctx, id, vault.Event{Type: "email.changed"}, func(u *vault.User) error {
			setEmail(u, email)
			u.End(vault.SignOutAll, "")
			return nil
		})
		return err
	}))
	return u, err
}

// RemoveWay removes one of a user's ways in, even the last.
func (us Admin) RemoveWay(ctx context.Context, id string, wayID string) error {
	ctx, by, err := us.authorize(ctx, rbac.UsersUpdate, grave)
	if err != nil {
		return err
	}
	seen, err := us.a.DB.Named(ctx, id)
	if err != nil {
		return err
	}
	_, gone, err := us.a.findWay(ctx, seen, "", wayID)
	if err != nil {
		return err
	}
	return us.a.removeWay(ctx, gone, "admin", func(ctx context.Context, e vault.Event, remove func(*vault.User)) (*vault.User, error) {
		return by.change(ctx, id, e, func(u *vault.User) error {
			if u.Credentials != seen.Credentials {
				return errCredentialsMoved
			}
			history := recentPasswords(u, us.a.Policy.Remembered())
			if remove(u); gone.Kind == vault.KindPassword {
				u.OldPasswords = history
			}
			u.End(vault.WayChange, "")
			return nil
		})
	})
}

// addressKeys lists the counters that are named after the user's addresses, and that
// strangers can therefore use up.
func (a *Accounts) addressKeys(u *vault.User) (keys []string) {
	for _, channel := range []sender.Channel{sender.ChannelEmail, sender.ChannelSMS, sender.ChannelWhatsApp} {
		for _, c := range vault.Credentials {
			if d := (notify.Delivery{Channel: channel, To: u.Identifier(vault.KindOf(channel)), Purpose: c.Name}); c.Sent && d.To != "" {
				keys = append(keys, a.Notifier.CooldownKey(u.Realm, d), a.Notifier.RecipientKey(d), a.Notifier.ReserveKey(u.Realm, d, u),
					a.Attempts.CodeLockKey(u.Realm, c.Name, d.To))
			}
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(keys)))
}

// passwordKeys lists the counters that someone who knows the user's password can use up.
func (a *Accounts) passwordKeys(userID string) []string {
	keys := []string{a.Attempts.LockKey(userID), a.Attempts.ChecksKey("login.failed", a.Attempts.LockKey(userID)), a.Attempts.ChecksKey("reauth.failed", a.Attempts.LockKey(userID))}
	for _, purpose := range []string{vault.PurposeMFA, vault.PurposeReauth, vault.PurposeEnrol, vault.PurposeChangeEmail} {
		keys = append(keys, a.Notifier.AskerKey(purpose, userID))
	}
	return keys
}

// liftAfterCommit clears counters that no longer say anything about the account's holder.
func (a *Accounts) liftAfterCommit(ctx context.Context, u *vault.User, keys ...string) {
	a.DB.AfterCommit(ctx, func(ctx context.Context) {
		if err := a.DB.ClearCounters(ctx, keys...); err != nil {
			a.DB.Log.WarnContext(ctx, "lintel: a lockout was not lifted", "user_id", u.ID, "error", err)
		}
	})
}
