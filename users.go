package auth

import (
	"context"

	"github.com/lintel-auth/auth/internal/kit"
	"github.com/lintel-auth/auth/rbac"
	"github.com/lintel-auth/auth/store"
	"github.com/lintel-auth/auth/token"
)

// Users manages the users of one realm. A user who does not exist there is
// autherr.ErrNotFound.
//
// From [Auth.Users] it has the host's authority, in the context's realm, and checks
// nothing. From [Users.As] it acts as an administrator.
type Users struct {
	a *Auth
	// admin is nil for the host.
	admin *Account
}

// Users returns the calls on users, with the host's authority.
func (a *Auth) Users() Users { return Users{a: a} }

// As acts as the signed-in administrator whom the claims name, in their realm. Each
// call needs its permission from package rbac, as the store has it now. They cannot
// change themself or anyone who holds more than they do, nor grant what they lack.
// The calls that say they are sensitive also need a recent proof of identity.
func (us Users) As(claims *token.Claims) Users { return Users{us.a, new(us.a.Account(claims))} }

// Get returns the user with this ID.
func (us Users) Get(ctx context.Context, id string) (*User, error) {
	ctx, _, err := us.authorize(ctx, rbac.UsersRead, reading)
	if err != nil {
		return nil, err
	}
	u, err := us.a.user(ctx, id)
	if err != nil {
		return nil, err
	}
	return us.a.publicUser(u), nil
}

func (a *Auth) user(ctx context.Context, id string) (*kit.User, error) {
	u, err := a.kit.User(ctx, realmOf(ctx), id)
	return u, kit.Missing(err, kit.ErrNoUser)
}

// Find returns the user with exactly this email address, username or phone number.
func (us Users) Find(ctx context.Context, id Identifier) (*User, error) {
	ctx, _, err := us.authorize(ctx, rbac.UsersRead, reading)
	if err != nil {
		return nil, err
	}
	var v kit.Violations
	at := us.a.parseIdentifier(&v, id)
	if err := v.Err(); err != nil {
		return nil, err
	}
	u, err := us.a.kit.FindUser(ctx, realmOf(ctx), at.kind, at.value)
	if err != nil {
		return nil, kit.Missing(err, kit.ErrNoUser)
	}
	return us.a.publicUser(u), nil
}

// UserList is a page of users, by ID, which for users made here is oldest first.
type UserList struct {
	Users      []*User `json:"users"`
	NextCursor string  `json:"next_cursor,omitempty"`
}

// List returns a page of the realm's users. It may be short of the limit and not the last.
func (us Users) List(ctx context.Context, p Page) (*UserList, error) {
	ctx, _, err := us.authorize(ctx, rbac.UsersRead, reading)
	if err != nil {
		return nil, err
	}
	records, next, err := kit.Paged(p.Cursor, p.Limit, func(limit int) ([]store.User, error) {
		return us.a.kit.Store.Users.List(ctx, store.UserQuery{Realm: realmOf(ctx), After: p.Cursor, Limit: limit})
	}, func(u store.User) string { return u.ID })
	if err != nil {
		return nil, err
	}
	list := &UserList{Users: []*User{}, NextCursor: next}
	for _, r := range records {
		if kit.Erased(&r) {
			continue
		}
		u, err := us.a.kit.OpenUser(r)
		if err != nil {
			return nil, err
		}
		list.Users = append(list.Users, us.a.publicUser(u))
	}
	return list, nil
}
