package social_test

import (
	"context"
	"testing"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/social"
)

func TestAClaimThroughAProviderWhoseSignInFailsChangesNothing(t *testing.T) {
	var failure error
	w := plain(t, func(c *auth.Config) {
		c.Hooks.Claims = func(context.Context, auth.SessionInfo) (map[string]any, error) { return nil, failure }
	})
	first, brought := w.SignUp(Email), social.Login{IDToken: w.idToken("acme", mira())}
	failure = ErrDown
	Is(t, Err(w.social.Login(w.Ctx, brought)), autherr.ErrUnavailable)
	failure = nil
	Equal(t, len(w.identities(first)), 0)
	Is(t, w.Try(Email, Password), nil)
	Equal(t, Must(w.social.Login(w.Ctx, brought)).User.Review, "claim")
	Is(t, w.Check(first), autherr.ErrInvalidToken)
}

func TestASignUpThatAnUnverifiedAccountBlocksContestsIt(t *testing.T) {
	w := plain(t)
	stranger := w.SignUp(Email)
	Is(t, Err(w.native("loose", mira())), autherr.ErrAccountExists)
	Is(t, w.Recovery().VerifyEmail(w.Ctx, w.Link(Email, "verify_email")), nil)
	Is(t, w.Check(stranger), autherr.ErrInvalidToken)
}

func TestUnlinkingEndsTheSessionThatCameByTheIdentity(t *testing.T) {
	w := plain(t)
	owner, thiefs := w.Verified(Email), with(mira(), JSON{"email": "thief@example.test"})
	linked := Must(w.link(owner, "acme", thiefs))
	thief := Must(w.native("acme", thiefs))
	Equal(t, Must(w.As(owner).WaysIn(w.Ctx)).WaysIn[2], auth.WayIn{
		ID: linked.ID, Kind: "identity", Label: "Acme ID", Account: "thief@example.test", CreatedAt: w.Clock.Now(), LastUsedAt: w.Clock.Now(),
	})
	Is(t, w.social.Unlink(w.Ctx, w.Claims(owner), "password"), autherr.ErrNotFound)
	Is(t, w.social.Unlink(w.Ctx, w.Claims(owner), linked.ID), nil)
	Is(t, w.Check(thief), autherr.ErrInvalidToken)
	Is(t, w.Check(owner), nil)
}
