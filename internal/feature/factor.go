package feature

import (
	"context"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/internal/kit"
	"github.com/lintel-auth/auth/token"
)

// FactorFlows take a feature's factor through the same steps as a code.
type FactorFlows interface {
	// AppName is what the user knows the application by.
	AppName() string
	// OpenEnrolling is Open that also takes a token.Setup token.
	OpenEnrolling(ctx context.Context, c *token.Claims) (context.Context, kit.SignedIn, error)
	// InspectEnrolling is the same for Inspect.
	InspectEnrolling(ctx context.Context, c *token.Claims) (context.Context, kit.SignedIn, error)
	// CheckRecent is what OpenSensitive adds to Open.
	CheckRecent(ctx context.Context, me kit.SignedIn) error

	// OpenStep returns the user whose sign-in waits for a second factor, and the step's scope.
	OpenStep(ctx context.Context, mfaToken string) (u *kit.User, scope string, err error)
	// PassStep completes that sign-in. It counts and records a wrong answer.
	PassStep(ctx context.Context, mfaToken, method string, answer kit.Answer) (*auth.Tokens, error)
	// Reauthenticate is PassStep for a session's proof of identity.
	Reauthenticate(ctx context.Context, me kit.SignedIn, method string, answer kit.Answer) (*auth.Tokens, error)

	// LacksFactor reports whether u has no second factor, and a role that needs one.
	LacksFactor(ctx context.Context, u *kit.User) (bool, error)
	// EnrolPasskeys makes the user's passkeys a second factor. register stores one that has
	// just been shown to work. If it is nil, the session must have used one.
	EnrolPasskeys(ctx context.Context, me kit.SignedIn, register kit.Spend) (*auth.BackupCodes, error)
}
