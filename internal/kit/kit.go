// Package kit is the machinery that the root package and the optional features
// share: opened records, transactions, events and background work. It holds no
// policy. Its methods return autherr errors, or store.ErrNotFound where they say so.
package kit

import (
	"errors"
	"log/slog"
	"time"

	"github.com/google/uuid"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/callback"
	"github.com/lintel-auth/auth/internal/keyring"
	"github.com/lintel-auth/auth/internal/limit"
	"github.com/lintel-auth/auth/internal/outbox"
	"github.com/lintel-auth/auth/internal/revoke"
	"github.com/lintel-auth/auth/rbac"
	"github.com/lintel-auth/auth/store"
)

// Kit belongs to one auth.Auth.
type Kit struct {
	Store   store.Store
	Keys    *keyring.Ring
	Limiter *limit.Limiter
	Feed    *revoke.Follower
	Outbox  *outbox.Outbox
	Log     *slog.Logger
	Clock   func() time.Time
	// Host calls the host's code.
	Host callback.Runner
	// PlainProfiles leaves profile fields unsealed when a user is saved.
	PlainProfiles bool
	// RevocationWait is how long a call that revokes waits after its commit.
	RevocationWait time.Duration

	TenantRoles *rbac.Set

	Counts Counts
	Workers
	Extensions
}

// Now returns the time as a store will give it back.
func (k *Kit) Now() time.Time { return k.Clock().UTC().Truncate(time.Microsecond) }

// Port lets this module's packages reach the kit, and the root package's flows F,
// without their becoming part of the public API. auth.Auth embeds it.
type Port[F any] struct {
	kit   *Kit
	flows F
}

// NewPort returns a port.
func NewPort[F any](k *Kit, flows F) Port[F] { return Port[F]{k, flows} }

func (p Port[F]) theKit() *Kit { return p.kit }
func (p Port[F]) theFlows() F  { return p.flows }

// Of returns the kit of an auth.Auth.
func Of(holder interface{ theKit() *Kit }) *Kit { return holder.theKit() }

// FlowsOf returns the flows of an auth.Auth.
func FlowsOf[F any](holder interface{ theFlows() F }) F { return holder.theFlows() }

// NewID returns a UUIDv7.
func NewID() string {
	return uuid.Must(uuid.NewV7()).String() // fails only if crypto/rand does, which it never does
}

// IsID reports whether s is a UUID in the form that stores expect.
func IsID(s string) bool {
	id, err := uuid.Parse(s)
	return err == nil && id.String() == s
}

// Outage gives a store's or a hook's error the code that callers can test for.
func Outage(err error) error {
	if err == nil {
		return nil
	}
	if _, ok := errors.AsType[*autherr.Error](err); ok {
		return err
	}
	return autherr.ErrUnavailable.WithCause(err)
}

// Missing returns answer if err is store.ErrNotFound, and Outage(err) otherwise.
func Missing(err, answer error) error {
	if errors.Is(err, store.ErrNotFound) {
		return answer
	}
	return Outage(err)
}
