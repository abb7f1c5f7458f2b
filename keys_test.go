package auth_test

import (
	"strings"
	"testing"
	"time"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/token"
)

func TestKeysRotateOnScheduleOnceAcrossNodes(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b)
		nodes := []*Rig{r, r.Node(), r.Node()}
		after := func(d time.Duration) {
			r.Clock.Advance(d)
			Outcomes(t, Race(3, func(i int) error { return nodes[i].Sweep(r.Ctx) }), map[string]int{"": 3})
		}
		old := KeyID(r.SignUp(Email))
		after(88 * Day)
		Equal(t, len(PublishedKeys(r)), 1)
		after(Day)
		Equal(t, len(PublishedKeys(r)), 2)
		Equal(t, len(r.Events("key.rotated")), 1)

		after(Day - time.Minute)
		before := nodes[1].SignIn(Email)
		Equal(t, KeyID(before), old)
		after(time.Minute)
		next := Must(nodes[2].Renew(before))
		Equal(t, KeyID(next), PublishedKeys(r)[1])
		for _, node := range nodes {
			Is(t, node.Check(before), nil)
			Is(t, node.Check(next), nil)
		}
		after(8 * Day)
		Equal(t, strings.Join(PublishedKeys(r), ""), KeyID(next))
	})
}

func TestRotationOnDemandReachesANodeThatHasNotHeardYet(t *testing.T) {
	r := New(t, Memory(), SlowFeed)
	other, before := r.Node(), r.SignUp(Email)
	Is(t, r.Keys().Rotate(r.Ctx, auth.Rotation{}), nil)
	after := r.SignIn(Email)
	Equal(t, KeyID(after) != KeyID(before), true)
	other.Faults.Break("Keys")
	Is(t, other.Check(after), autherr.ErrUnavailable)
	Equal(t, len(PublishedKeys(other)), 1)
	other.Faults.Mend()
	Is(t, other.Check(after), nil)
	Is(t, other.Check(before), nil)

	Is(t, r.Keys().Rotate(r.Ctx, auth.Rotation{Delay: time.Hour}), nil)
	Equal(t, len(PublishedKeys(other)), 3)
	Equal(t, KeyID(r.SignIn(Email)), KeyID(after))
	r.Clock.Advance(time.Hour)
	Equal(t, KeyID(other.SignIn(Email)), PublishedKeys(r)[2])
	Is(t, r.Keys().Rotate(r.Ctx, auth.Rotation{Delay: time.Hour, DropOld: true}), autherr.ErrInvalidField)
}

func TestADroppedKeyStopsItsTokensButNoSession(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b, SlowFeed)
		retired := r.SignUp(Email)
		Is(t, r.Keys().Rotate(r.Ctx, auth.Rotation{}), nil)
		leaked, hears, deaf := r.SignIn(Email), r.Node(), r.Node()
		deaf.Faults.Break("Feed")
		for _, node := range []*Rig{r, hears, deaf} {
			Is(t, node.Check(leaked), nil)
		}
		Is(t, r.Keys().Drop(r.Ctx, KeyID(leaked)), nil)
		Is(t, r.Check(leaked), autherr.ErrInvalidToken)
		Is(t, hears.Poll(), nil)
		Is(t, hears.Check(leaked), autherr.ErrInvalidToken)
		r.Clock.Advance(SlowBound)
		Is(t, deaf.Check(leaked), autherr.ErrInvalidToken)

		next := Must(hears.Renew(leaked))
		Equal(t, KeyID(next) != KeyID(leaked) && KeyID(next) != KeyID(retired), true)
		Is(t, deaf.Check(next), nil)
		Is(t, deaf.Check(retired), nil)
		Is(t, r.Keys().Drop(r.Ctx, KeyID(leaked)), autherr.ErrNotFound)
		Equal(t, len(r.Events("key.dropped")), 1)
	})
}

func TestANodeOnTheOldSecretFollowsRotationUntilANewOneRekeys(t *testing.T) {
	old := New(t, Memory(), SlowFeed)
	old.SignUp(Email)
	renewed := old.Node(func(c *auth.Config) {
		c.Secret, c.OldSecrets = []byte(strings.Repeat("n", 32)), [][]byte{[]byte(Secret)}
	})
	Is(t, old.Keys().Rotate(old.Ctx, auth.Rotation{}), nil)
	Is(t, renewed.Node(func(c *auth.Config) { c.OldSecrets = nil }).Check(old.SignIn(Email)), nil)

	restarted := renewed.Node()
	Is(t, restarted.Keys().Rotate(old.Ctx, auth.Rotation{}), nil)
	Is(t, old.Check(restarted.SignIn(Email)), autherr.ErrUnavailable)
}

func TestHostKeysAreChangedByListingBoth(t *testing.T) {
	first, second := Must(token.NewSharedKey([]byte(Secret))), Must(token.NewSharedKey([]byte(Secret+"2")))
	with := func(keys ...*token.Key) Option { return func(c *auth.Config) { c.Tokens.Keys = keys } }
	r := New(t, Memory(), with(first))
	tokens := r.SignUp(Email)
	Is(t, r.Keys().Rotate(r.Ctx, auth.Rotation{}), autherr.ErrConflict)
	Is(t, r.Sweep(r.Ctx), nil)
	Is(t, r.Node(with(second, first)).Check(tokens), nil)
	last := r.Node(with(second))
	Is(t, last.Check(tokens), autherr.ErrInvalidToken)
	Is(t, last.Check(Must(last.Renew(tokens))), nil)
}
