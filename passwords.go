package auth

import (
	"context"
	"errors"
	"fmt"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/kit"
	"github.com/lintel-auth/auth/password"
)

func candidate(u *kit.User, field, plain string) password.Candidate {
	return password.Candidate{Password: plain, Field: field, Context: []string{u.Email, u.Username, u.FullName}}
}

// checkPolicy applies the rules that cost nothing, so it can run before a limit.
func (a *Auth) checkPolicy(ctx context.Context, v *kit.Violations, u *kit.User, field, plain string) {
	local := a.cfg.Policy
	local.Breached = nil
	v.Policy(local.Check(ctx, candidate(u, field, plain)))
}

// hashNewPassword applies every rule, history and the breach hook included.
func (a *Auth) hashNewPassword(ctx context.Context, u *kit.User, field, plain string) (string, error) {
	if err := a.cfg.Policy.Check(ctx, candidate(u, field, plain)); err != nil {
		return "", err
	}
	for _, old := range recentPasswords(u, a.cfg.Policy.Remembered()) {
		result, err := a.verifyPassword(ctx, u, plain, old)
		if err != nil {
			return "", err
		}
		if result.Match {
			return "", autherr.ErrWeakPassword.WithViolations(autherr.Violation{Field: field, Rule: "reused",
				Message: fmt.Sprintf("Choose a password that is not among your last %d.", a.cfg.Policy.Remembered())})
		}
	}
	hash, err := a.cfg.hasher.Hash(ctx, plain)
	return hash, kit.Outage(err)
}

// hashReplacement is hashNewPassword for a user who exists. Refusing one of their old
// passwords costs hashes and spends nothing, so each way to ask is counted.
func (a *Auth) hashReplacement(ctx context.Context, u *kit.User, way, plain string) (string, error) {
	var v kit.Violations
	a.checkPolicy(ctx, &v, u, "new_password", plain)
	if err := v.Err(); err != nil {
		return "", err
	}
	try, err := a.kit.Limiter.Take(ctx, a.counterKey("new password", way, u.ID), a.cfg.rules.newPasswords)
	if err != nil {
		return "", err
	}
	hash, err := a.hashNewPassword(ctx, u, "new_password", plain)
	if errors.Is(err, autherr.ErrUnavailable) {
		try.Refund(ctx)
	}
	return hash, err
}

// recentPasswords returns at most n hashes, the current one first.
func recentPasswords(u *kit.User, n int) []string {
	hashes := u.OldPasswords
	if u.PasswordHash != "" {
		hashes = append([]string{u.PasswordHash}, hashes...)
	}
	return hashes[:min(len(hashes), max(n, 0))]
}

// setPassword also ends what the cause ends, but for the session keep.
func (a *Auth) setPassword(u *kit.User, cause kit.Cause, hash, keep string) {
	history := recentPasswords(u, a.cfg.Policy.Remembered()-1)
	u.End(cause, keep)
	u.PasswordHash, u.OldPasswords = hash, history
}

// verifyPassword treats a stored hash that cannot be read as no password at all,
// since any other answer would show that the account exists.
func (a *Auth) verifyPassword(ctx context.Context, u *kit.User, plain, hash string) (password.Result, error) {
	result, err := a.cfg.hasher.Verify(ctx, plain, hash)
	if errors.Is(err, password.ErrInvalidHash) {
		a.kit.Log.ErrorContext(ctx, "lintel: a stored password hash cannot be used", "user_id", u.ID, "error", err)
		result, err = a.cfg.hasher.Verify(ctx, plain, "")
	}
	return result, kit.Outage(err)
}

// upgradeHash rewrites an outdated hash. If it cannot, the next login will.
func (a *Auth) upgradeHash(ctx context.Context, u *kit.User, plain string) {
	hash, err := a.cfg.hasher.Hash(ctx, plain)
	if err == nil {
		_, err = a.kit.UpdateUser(ctx, u.Realm, u.ID, func(now *kit.User) error {
			if now.PasswordHash == u.PasswordHash {
				now.PasswordHash = hash
			}
			return nil
		})
	}
	if err != nil {
		a.kit.Log.WarnContext(ctx, "lintel: a password hash was not upgraded", "user_id", u.ID, "error", err)
	}
}
