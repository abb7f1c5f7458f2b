package core

import (
	"fmt"

	"github.com/lintel-auth/auth/internal/session"
	"github.com/lintel-auth/auth/internal/vault"
)

// Parts are what a feature is built on. The type parameters are auth.Auth, auth.User and
// auth.Tokens, which the rules cannot name without importing the root.
type Parts[Auth, User, Tokens any] struct {
	*Node
	Auth *Auth
	// Public returns a user as hosts and clients see them.
	Public func(*vault.User) *User
	// Tokens does the same for the outcome of a sign-in.
	Tokens func(*session.Tokens, error) (*Tokens, error)
}

// Door is the one way in for a feature. auth.Auth embeds it, which adds nothing to its API.
type Door[Auth, User, Tokens any] struct{ behind *Parts[Auth, User, Tokens] }

// NewDoor returns a door to c.
func NewDoor[A, U, T any](c *Parts[A, U, T]) Door[A, U, T] { return Door[A, U, T]{c} }

func (d Door[A, U, T]) open() *Parts[A, U, T] { return d.behind }

// Of returns the parts of an auth.Auth.
func Of[A, U, T any](a interface{ open() *Parts[A, U, T] }) *Parts[A, U, T] { return a.open() }

// Mount adds a feature's extension, once.
func (n *Node) Mount(e vault.Extension) error {
	if !n.Extend(e) {
		return fmt.Errorf("%s: New was already called for this auth.Auth", e.Name)
	}
	return nil
}
