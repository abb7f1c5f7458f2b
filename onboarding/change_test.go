package onboarding_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/onboarding"
)

// terms is a step that is done only with {"agreed":true}.
func terms() onboarding.Step {
	return onboarding.Step{Name: "terms", Check: func(_ context.Context, _ *auth.User, data json.RawMessage) error {
		var form struct{ Agreed bool }
		if json.Unmarshal(data, &form) != nil || !form.Agreed {
			return autherr.ErrInvalidField
		}
		return nil
	}}
}

const yes, no = `{"agreed":true}`, `{"agreed":false}`

func TestAStepThatIsDoneHoldsOnlyCheckedData(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b)
		flow, mira := mount(r, only(terms())), r.SignUp(Email)
		me := flow.As(r.Claims(mira))
		Is(t, Err(me.Submit(r.Ctx, step("terms", ""))), autherr.ErrInvalidField)
		Is(t, Err(flow.For(mira.User.ID).Submit(r.Ctx, step("terms", no))), autherr.ErrInvalidField)
		Must(me.Save(r.Ctx, step("terms", no)))
		Is(t, Err(me.Submit(r.Ctx, step("terms", ""))), autherr.ErrInvalidField)
		Equal(t, statuses(Must(me.Progress(r.Ctx))), "pending")
		Equal(t, len(r.Events("onboarding.step_done")), 0)

		// The step is done between the draft's first read and its write.
		r.Faults.Once("Counters.Take", func() { Must(me.Submit(r.Ctx, step("terms", yes))) })
		Is(t, Err(me.Save(r.Ctx, step("terms", no))), autherr.ErrInvalidField)
		Equal(t, string(Must(me.Step(r.Ctx, "terms")).Data), yes)
	})
}

func TestHooksCommitOrRollBackWithTheChange(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b)
		c, failure := only(terms()), errors.New("the host's database is down")
		c.OnComplete = func(ctx context.Context, u *auth.User, p *onboarding.Progress) error {
			Equal(t, string(p.Steps[0].Data), yes)
			return errors.Join(r.Users().SetRole(ctx, u.ID, "viewer"), failure)
		}
		id := r.SignUp(Email).User.ID
		mira := mount(r, c).For(id)
		Must(mira.Submit(r.Ctx, step("terms", yes)))

		Is(t, Err(mira.Complete(r.Ctx)), autherr.ErrUnavailable)
		Equal(t, Must(mira.Progress(r.Ctx)).Completed, false)
		Equal(t, Must(r.Users().Get(r.Ctx, id)).Role, "user")
		failure = nil
		Equal(t, Must(mira.Complete(r.Ctx)).Completed, true)
		Equal(t, Must(r.Users().Get(r.Ctx, id)).Role, "viewer")
	})
}

func TestParallelChangesLoseNothingAndCompleteOnce(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		const n = 8
		var checks, completions atomic.Int32
		c := onboarding.Config{OnComplete: func(context.Context, *auth.User, *onboarding.Progress) error {
			completions.Add(1)
			return nil
		}}
		for i := range n {
			c.Steps = append(c.Steps, onboarding.Step{Name: fmt.Sprint(i), Check: func(context.Context, *auth.User, json.RawMessage) error {
				checks.Add(1)
				return nil
			}})
		}
		r := New(t, b)
		claims := r.Claims(r.SignUp(Email))
		nodes := []onboarding.Subject{mount(r, c).As(claims), mount(r.Node(), c).As(claims)}

		// Each step is sent to both nodes.
		Equal(t, Race(2*n, func(i int) error {
			return Err(nodes[i%2].Submit(r.Ctx, step(fmt.Sprint(i/2), fmt.Sprintf(`{"n": %d, "text": "<"}`, i/2))))
		})[""], 2*n)
		for i, s := range Must(nodes[0].Progress(r.Ctx)).Steps {
			Equal(t, string(s.Data), fmt.Sprintf(`{"n":%d,"text":"\u003c"}`, i))
		}
		Equal(t, checks.Load(), n)
		Equal(t, len(r.Events("onboarding.step_done")), n)

		Equal(t, Race(n, func(i int) error { return Err(nodes[i%2].Complete(r.Ctx)) })[""], n)
		r.Clock.Advance(time.Second)
		Must(nodes[0].Complete(r.Ctx))
		Equal(t, completions.Load(), 1)
		Equal(t, len(r.Events("onboarding.completed")), 1)
	})
}

func TestOnlyALiveUserOrTheHostInTheirRealmChangesAnything(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b)
		flow, mira := mount(r, sample()), r.SignUp(Email)
		me, profile := flow.As(r.Claims(mira)), step("profile", "")
		Is(t, me.Reset(r.Ctx), autherr.ErrForbidden)
		for _, stranger := range []struct {
			onboarding.Subject
			want error
		}{{flow.As(nil), autherr.ErrNoToken}, {flow.For(""), autherr.ErrNotFound}, {flow.For(mira.User.ID), autherr.ErrNotFound}} {
			Is(t, Err(stranger.Progress(r.In("other"))), stranger.want)
			Is(t, Err(stranger.Submit(r.In("other"), profile)), stranger.want)
		}

		r.Faults.Once("Counters.Take", func() { Is(t, r.Users().SignOut(r.Ctx, mira.User.ID), nil) })
		Is(t, Err(me.Submit(r.Ctx, profile)), autherr.ErrInvalidToken)
		Equal(t, Must(flow.For(mira.User.ID).Progress(r.Ctx)).Percent, 0)
	})
}

func TestAChangeCommitsWithItsEvent(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b)
		me := mount(r, sample()).As(r.Claims(r.SignUp(Email)))
		r.Faults.Break("Events.Append")
		Is(t, Err(me.Submit(r.Ctx, step("profile", `{"city":"Quito"}`))), autherr.ErrUnavailable)
		r.Faults.Mend()
		Equal(t, Must(me.Progress(r.Ctx)).Percent, 0)
		Must(me.Submit(r.Ctx, step("profile", `{"city":"Quito"}`)))
		Equal(t, r.Events("onboarding.step_done")[0].Details, `{"step":"profile"}`)
	})
}

func TestAUsersOwnChangesAreLimited(t *testing.T) {
	r := New(t, Memory())
	flow, mira := mount(r, sample()), r.SignUp(Email)
	me, draft := flow.As(r.Claims(mira)), step("profile", "{}")
	outcomes := Race(65, func(int) error { return Err(me.Save(r.Ctx, draft)) })
	Equal(t, outcomes[""], 60)
	Equal(t, outcomes["RATE_LIMITED"], 5)
	Must(flow.For(mira.User.ID).Save(r.Ctx, draft))
	Must(flow.As(r.Claims(r.SignUp("noor@example.test"))).Save(r.Ctx, draft))
	r.Clock.Advance(time.Minute + time.Second)
	Must(me.Save(r.Ctx, draft))
}

func TestGoCallsCheckDataAsTheRoutesDo(t *testing.T) {
	r := New(t, Memory())
	mira := mount(r, sample()).For(r.SignUp(Email).User.ID)
	for _, data := range []string{" ", "{", "{}{}", "7", "{\"a\":\"\xff\"}", `{"a":"\ud800"}`, strings.Repeat(`{"a":`, 33) + "1" + strings.Repeat("}", 33)} {
		Is(t, Err(mira.Submit(r.Ctx, step("profile", data))), autherr.ErrInvalidField)
	}
}
