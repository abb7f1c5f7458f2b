package store

import (
	"context"
	"time"
)

// The interfaces in this file are optional. Without one, Lintel makes a call for each record.

// UserBatcher is a UserStore that can add many users at once, which makes imports faster.
type UserBatcher interface {
	// CreateAll adds, in order, the users whose ID and indexes are not taken, and returns
	// their IDs in any order. No two of those given have one ID.
	CreateAll(ctx context.Context, users []User) (created []string, err error)
}

// EventBatcher is an EventStore that can add many events at once.
type EventBatcher interface {
	// AppendAll is Append for each event in turn: all of them, or none.
	AppendAll(ctx context.Context, events []Event) error
}

// UserBatchReader is a UserStore that can read many users at once, as for a page of members.
type UserBatchReader interface {
	// GetAll returns those of the users that exist, in any order. No ID is given twice.
	GetAll(ctx context.Context, ids []string) ([]User, error)
}

// ClaimsBatcher is a UserStore that can make many users' tokens stale at once.
type ClaimsBatcher interface {
	// RaiseClaims adds one to ClaimsVersion, and sets UpdatedAt, for those of the users
	// that exist. It holds them as Update does, taking them in the order of the IDs, which ascend.
	RaiseClaims(ctx context.Context, ids []string, now time.Time) error
}

// TenantBatcher is a TenantStore that can hold and delete many tenants at once.
// Both methods pass over a tenant that does not exist.
type TenantBatcher interface {
	// LockAll holds the tenants as Update does, taking them in the order of the IDs, which ascend.
	LockAll(ctx context.Context, ids []string) error
	// DeleteAll is Delete for each tenant.
	DeleteAll(ctx context.Context, ids []string) error
}

// MemberBatcher is a MemberStore that can work on many tenants at once.
type MemberBatcher interface {
	// ListAll returns, in any order, the tenants' members who have the role, or with ""
	// all of them. No ID is given twice.
	ListAll(ctx context.Context, tenantIDs []string, role string) ([]Member, error)
	// PutAll is Put for each membership. The tenants exist, and no membership is given twice.
	PutAll(ctx context.Context, members []Member) error
	// DeleteAll removes every membership of a user.
	DeleteAll(ctx context.Context, userID string) error
}

// FeedBatcher is a FeedStore that can add many entries at once.
type FeedBatcher interface {
	// PublishAll is Publish for each subject.
	PublishAll(ctx context.Context, subjects []string, until time.Time) error
}
