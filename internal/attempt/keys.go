package attempt

import (
	"github.com/lintel-auth/auth/internal/vault"
)

// LockKey counts failures by account, whichever identifier was used.
func (cn *Counter) LockKey(userID string) string { return cn.DB.CounterKey("lock", "user", userID) }

// UnknownLockKey counts failures for an identifier that has no account.
func (cn *Counter) UnknownLockKey(realm string, at vault.Address) string {
	return cn.DB.CounterKey("lock", realm, string(at.Kind), at.Value)
}

// MFALockKey counts failures at the user's second factors.
func (cn *Counter) MFALockKey(userID string) string { return cn.DB.CounterKey("lock", "mfa", userID) }

// CodeLockKey counts failures at the codes that are sent to an address.
func (cn *Counter) CodeLockKey(realm, purpose, to string) string {
	return cn.DB.CounterKey("code", realm, purpose, to)
}

// ChecksKey counts the right answers.
func (cn *Counter) ChecksKey(event, lockKey string) string {
	return cn.DB.CounterKey("checks", event, lockKey)
}
