// Package feature is how an optional package reaches the root package's flows.
package feature

import (
	"context"
	"fmt"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/internal/kit"
	"github.com/lintel-auth/auth/token"
)

// Flows are the root package's rules that a feature must not write again.
type Flows interface {
	FactorFlows

	// Read returns the user whom a guard has let through.
	Read(ctx context.Context, c *token.Claims) (*kit.User, error)
	// Inspect asks the store whether the session is live, and returns a context in its realm.
	Inspect(ctx context.Context, c *token.Claims) (context.Context, kit.SignedIn, error)
	// Administer is OpenSensitive for an administrator who needs a platform permission.
	Administer(ctx context.Context, c *token.Claims, permission string) (context.Context, *kit.User, error)
	// Open is Inspect for a call that may change something, which counts towards a limit.
	Open(ctx context.Context, c *token.Claims) (context.Context, kit.SignedIn, error)
	// OpenSensitive is Open that also needs a recent proof of identity.
	OpenSensitive(ctx context.Context, c *token.Claims) (context.Context, kit.SignedIn, error)
	// ChangeSelf applies a user's own change with its event, unless their session has ended.
	ChangeSelf(ctx context.Context, me kit.SignedIn, e kit.Event, change func(*kit.User) error) (*kit.User, error)
	// RemoveWayIn is auth.Account.RemoveWayIn for one kind.
	RemoveWayIn(ctx context.Context, c *token.Claims, kind, id string) error
	// KeepAdministrator refuses, in a transaction, to let the last administrator leave.
	KeepAdministrator(ctx context.Context, u *kit.User) error
	// LimitStart counts, by IP, a sign-in that a stranger begins and the store must remember.
	LimitStart(ctx context.Context, purpose string) error
	// Gate signs in someone who has proved to be u. spend, which may be nil, commits with that.
	Gate(ctx context.Context, d auth.Device, u *kit.User, spend kit.Spend, methods ...string) (*auth.Tokens, error)
	// Refuse records a failed sign-in by what cannot be guessed, and returns the refusal. u may be nil.
	Refuse(ctx context.Context, u *kit.User, method string, refusal error) error

	// Offers returns what the configuration lets a page offer.
	Offers() kit.Offers
	// Public returns the user as hosts and clients see them.
	Public(u *kit.User) *auth.User

	// Draft returns a user who is not yet stored, with what is usable of a provider's profile.
	Draft(ctx context.Context, fullName, avatarURL, locale string) *kit.User
	// SignUp creates s.User, within the registration limit. An address that has an account
	// is ErrAccountExists, unless sign-ups must not tell.
	SignUp(ctx context.Context, s *kit.SignUp, consents auth.Consents) error
	// Claim returns u as proof of their email address will leave them, and the step that
	// makes it so, for the gate.
	Claim(u *kit.User, refusal error) (*kit.User, kit.Spend)

	// Vet returns a user with these fields, not yet stored, and notes the rules that they break.
	Vet(ctx context.Context, v *kit.Violations, r auth.Registration, avatarURL, hash string) *kit.User
	// ImportHook returns the host's sign-up hook, as for an imported user, or nil.
	ImportHook() func(context.Context, *kit.User) error

	// Notify stores a notice in the transaction that ctx carries, and mails it after the commit.
	Notify(ctx context.Context, u *kit.User, kind string, facts map[string]string) error
	// CheckTenantMFA refuses a session that lacks the second factor that a tenant role needs.
	CheckTenantMFA(s *kit.Session, role string) error
	// Invite runs issue in a transaction, within the limits on inviting, and mails the link.
	Invite(ctx context.Context, i kit.Invitation, issue func(context.Context) error) error
}

// Core is what a feature is built on.
type Core struct {
	*kit.Kit
	Flows
	Auth *auth.Auth
}

// Of returns the core of a.
func Of(a *auth.Auth) Core { return Core{kit.Of(a), kit.FlowsOf(a), a} }

// Mount adds a feature's extension, once.
func (c Core) Mount(e kit.Extension) error {
	if !c.Extend(e) {
		return fmt.Errorf("%s: New was already called for this auth.Auth", e.Name)
	}
	return nil
}
