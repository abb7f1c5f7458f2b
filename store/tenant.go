package store

import (
	"context"
	"time"
)

// Tenant is an organization as stored.
type Tenant struct {
	ID    string
	Realm string
	// Private is sealed: the name and the seat limit.
	Private []byte
	// ClaimsVersion makes, when it grows, every token that names the tenant stale.
	ClaimsVersion int64
	CreatedAt     time.Time
}

// TenantQuery selects a page of one realm's tenants.
type TenantQuery struct {
	Realm string
	After string // only greater IDs; empty for the first page
	Limit int    // positive
}

// TenantStore keeps tenants.
type TenantStore interface {
	// Create adds t, whose ID is new.
	Create(ctx context.Context, t Tenant) error
	// Get returns those of the tenants that exist, in any order, and each once however
	// often its ID is given.
	Get(ctx context.Context, ids ...string) ([]Tenant, error)
	// Update is as UserStore.Update. In a transaction, no other Update of that tenant
	// runs until it ends, and later reads see all that earlier holders committed. Every
	// change that takes a seat or bears on ownership begins with it, which makes both safe.
	Update(ctx context.Context, id string, change func(*Tenant) error) error
	// Delete removes the tenant with its members and invitations, or returns ErrNotFound.
	Delete(ctx context.Context, id string) error
	// List returns tenants by ascending ID.
	List(ctx context.Context, q TenantQuery) ([]Tenant, error)
}

// Member is a user's place in a tenant.
type Member struct {
	TenantID string
	UserID   string
	Role     string
	JoinedAt time.Time
}

// MemberQuery selects a page of one tenant's members, by ascending UserID, or of one
// user's memberships, by ascending TenantID. Exactly one of the two is set.
type MemberQuery struct {
	TenantID string
	UserID   string
	After    string // only greater IDs; empty for the first page
	Limit    int    // positive
}

// MemberStore keeps memberships.
type MemberStore interface {
	// Put stores m in place of that user's membership, if any. The tenant exists.
	Put(ctx context.Context, m Member) error
	// Get returns the membership, or ErrNotFound.
	Get(ctx context.Context, tenantID, userID string) (Member, error)
	// Delete removes the membership, or returns ErrNotFound.
	Delete(ctx context.Context, tenantID, userID string) error
	// Count returns how many members have the role, or with "" how many there are.
	Count(ctx context.Context, tenantID, role string) (int, error)
	// List returns a page of memberships.
	List(ctx context.Context, q MemberQuery) ([]Member, error)
}

// Invitation is an offer of membership to an email address.
type Invitation struct {
	ID       string
	TenantID string
	// EmailIndex is the address's blind index, as a User would have it.
	EmailIndex string
	// Proof is a keyed hash of the link's token.
	Proof string
	// Private is sealed: the address, the role and who invited.
	Private   []byte
	CreatedAt time.Time
	ExpiresAt time.Time
}

// InvitationQuery selects a page of the invitations of one tenant, or to one address.
// Exactly one of the two is set.
type InvitationQuery struct {
	TenantID   string
	EmailIndex string
	After      string // only greater IDs; empty for the first page
	Limit      int    // positive
	Now        time.Time
}

// InvitationStore keeps invitations. One whose ExpiresAt is not after now counts as
// missing in Get and List, and the Sweeper deletes it.
type InvitationStore interface {
	// Put adds i, whose ID is new, in place of any other of its tenant to its address.
	// The tenant exists.
	Put(ctx context.Context, i Invitation) error
	// Get returns the invitation, or ErrNotFound.
	Get(ctx context.Context, id string, now time.Time) (Invitation, error)
	// Delete removes it, expired or not, or returns ErrNotFound. Of several calls one succeeds.
	Delete(ctx context.Context, id string) error
	// DeleteAll removes every invitation to an address, expired or not.
	DeleteAll(ctx context.Context, emailIndex string) error
	// List returns invitations by ascending ID.
	List(ctx context.Context, q InvitationQuery) ([]Invitation, error)
}
