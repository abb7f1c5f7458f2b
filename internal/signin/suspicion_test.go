package signin_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
)

// signals returns a function that names the signals raised since its last call.
func signals(r *Rig) func() string {
	seen := 0
	return func() string {
		var names []string
		for _, e := range slices.Backward(r.Events()) {
			if name, ok := strings.CutPrefix(e.Type, "suspicious."); ok {
				names = append(names, name)
			}
		}
		names, seen = names[seen:], len(names)
		return strings.Join(names, " ")
	}
}

// settled signs up at home, with a verified address.
func settled(r *Rig) *auth.Tokens {
	tokens := Must(r.Register(ClientAt(r, Home, Firefox), auth.Registration{Email: Email, Password: Password})).Tokens
	Must(0, r.Recovery().VerifyEmail(r.Ctx, r.Link(Email, "verify_email")))
	return tokens
}

func TestNewDevicesAndNetworksAreRaisedOnce(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b, Messaging)
		raised := signals(r)
		settled(r)
		for _, c := range []struct{ ip, agent, want string }{
			{Home, Firefox, ""},
			{"203.0.113.200", strings.Replace(Firefox, "140", "141", 1), ""},
			{Home, Safari, "new_device"},
			{Away, Safari, "new_network"},
			{Away, Firefox, ""},
			{"2001:db8:1:1::1", "", "new_device new_network"},
			{"2001:db8:1:2::1", "", ""},
		} {
			Must(LoginFrom(ClientAt(r, c.ip, c.agent), r, Password))
			if got := raised(); got != c.want {
				t.Errorf("%s, %q: raised %q, want %q", c.ip, c.agent, got, c.want)
			}
		}
		Equal(t, len(r.Mail(Email, "suspicious_activity")), 0)
	})
}

func TestASuccessAfterManyFailuresIsRaisedAndMailed(t *testing.T) {
	r := New(t, Memory(), Messaging, func(c *auth.Config) { c.Suspicion.Notify = []auth.Signal{auth.ManyFailures} })
	raised, ctx := signals(r), ClientAt(r, Home, Firefox)
	settled(r)
	for _, c := range []struct {
		failures int
		want     string
	}{{4, ""}, {5, "many_failures"}, {0, ""}} {
		for range c.failures {
			Is(t, Err(LoginFrom(ctx, r, "Wrong-Guess-1")), autherr.ErrInvalidCredentials)
		}
		Must(LoginFrom(ctx, r, Password))
		Equal(t, raised(), c.want)
	}
	mail := r.Mail(Email, "suspicious_activity")
	Equal(t, len(mail), 1)
	Equal(t, strings.Contains(mail[0].Text, "several wrong tries") && strings.Contains(mail[0].Text, Home), true)
}

func TestAnIPThatFailsAcrossAccountsIsRaised(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b, Messaging, func(c *auth.Config) { c.Suspicion.Accounts.Count = 3 })
		raised, ctx := signals(r), ClientAt(r, Home, Firefox)
		settled(r)
		fail := func(account int) {
			Is(t, Err(r.Login(ctx, auth.Login{Email: fmt.Sprint(account, "@example.test"), Password: Password})), autherr.ErrInvalidCredentials)
		}
		for _, account := range []int{1, 1, 1, 2} {
			fail(account)
		}
		Equal(t, raised(), "")
		fail(3)
		fail(4)
		Equal(t, raised(), "spraying_ip")
		Equal(t, Listed(r, auth.EventQuery{Types: []string{"suspicious.spraying_ip"}})[0].IP, Home)

		Must(LoginFrom(ctx, r, Password))
		Equal(t, raised(), "spraying_ip")
		r.Clock.Advance(time.Hour)
		Must(LoginFrom(ctx, r, Password))
		Equal(t, raised(), "")
	})
}

func challenging(signals ...auth.Signal) Option {
	return func(c *auth.Config) { c.Suspicion.Challenge = signals }
}

func passChallenge(ctx context.Context, r *Rig, step *auth.MFARequired) *auth.Tokens {
	Must(r.SendMFACode(ctx, step.Token))
	return Must(r.LoginMFA(ctx, auth.MFALogin{Token: step.Token, Code: r.Last(Email, "code").Code}))
}

func TestAChallengeCannotBeShakenOffAndIsNotMFA(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b, Messaging, challenging(auth.ManyFailures))
		ctx := ClientAt(r, Away, Safari)
		settled(r)
		for range 5 {
			Is(t, Err(LoginFrom(ctx, r, "Wrong-Guess-1")), autherr.ErrInvalidCredentials)
		}
		Is(t, Err(LoginFrom(ctx, r, Password)), autherr.ErrMFARequired)
		step := Step(LoginFrom(ctx, r, Password))
		Equal(t, fmt.Sprint(step.Methods), "[email]")
		Is(t, Err(r.LoginMFA(ctx, auth.MFALogin{Token: step.Token, Code: "000000"})), autherr.ErrInvalidCode)
		Equal(t, fmt.Sprint(r.Claims(passChallenge(ctx, r, step)).Methods), "[pwd email]")
		Must(LoginFrom(ctx, r, Password))
	})
}

func TestADeviceBecomesFamiliarOnlyOnceItIsLetIn(t *testing.T) {
	r := New(t, Memory(), Messaging, challenging(auth.NewDevice))
	raised, ctx := signals(r), ClientAt(r, Home, Safari)
	settled(r)
	Is(t, Err(LoginFrom(ctx, r, Password)), autherr.ErrMFARequired)
	passChallenge(ctx, r, Step(LoginFrom(ctx, r, Password)))
	Equal(t, raised(), "new_device new_device")
	Must(LoginFrom(ctx, r, Password))
	Equal(t, raised(), "")
}

func TestTokenReuseChallengesTheNextSignIn(t *testing.T) {
	r := New(t, Memory(), Messaging, challenging(auth.TokenReuse), func(c *auth.Config) { c.Sessions.RefreshGrace = auth.Off })
	raised, ctx := signals(r), ClientAt(r, Home, Firefox)
	tokens := settled(r)
	Must(r.Renew(tokens))
	Is(t, Err(r.Renew(tokens)), autherr.ErrInvalidToken)
	Equal(t, raised(), "token_reuse")
	passChallenge(ctx, r, Step(LoginFrom(ctx, r, Password)))
	Must(LoginFrom(ctx, r, Password))
}

func TestAUserWhoCannotBeChallengedIsLetIn(t *testing.T) {
	r := New(t, Memory(), Messaging, challenging(auth.NewDevice))
	raised := signals(r)
	r.SignUp(Email)
	Must(LoginFrom(ClientAt(r, Home, Safari), r, Password))
	Equal(t, raised(), "new_device new_network")
}
