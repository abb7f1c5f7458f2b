package vault

import (
	"context"
	"errors"

	"github.com/lintel-auth/auth/internal/caller"
	"github.com/lintel-auth/auth/sender"
	"github.com/lintel-auth/auth/store"
)

// Address is an identifier in canonical form.
type Address struct {
	Kind  Kind
	Value string
}

// At returns an address.
func At(kind Kind, value string) Address { return Address{kind, value} }

// Holder returns nil for an address that no one in the caller's realm has.
func (k *DB) Holder(ctx context.Context, at Address) (*User, error) {
	u, err := k.FindUser(ctx, caller.Realm(ctx), at.Kind, at.Value)
	if errors.Is(err, store.ErrNotFound) {
		return nil, nil
	}
	return u, err
}

// Named returns the user with this ID in the caller's realm, or ErrNoUser.
func (k *DB) Named(ctx context.Context, id string) (*User, error) {
	u, err := k.User(ctx, caller.Realm(ctx), id)
	return u, Missing(err, ErrNoUser)
}

// KindOf returns the kind of address that a channel reaches.
func KindOf(channel sender.Channel) Kind {
	if channel == sender.ChannelEmail {
		return Email
	}
	return Phone
}

// MethodOf returns the method that proving such an address counts as.
func MethodOf(kind Kind) string {
	if kind == Email {
		return MethodEmail
	}
	return MethodSMS
}
