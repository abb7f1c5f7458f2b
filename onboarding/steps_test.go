package onboarding_test

import (
	"strings"
	"testing"

	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/onboarding"
)

func TestNewNamesEveryMistake(t *testing.T) {
	r := New(t, Memory())
	_, err := onboarding.New(r.Auth, onboarding.Config{DataBytes: -1, Steps: []onboarding.Step{
		{Name: ""}, {Name: "Two Words"}, {Name: "twice"}, {Name: "twice"},
		{Name: "lost", Requires: []string{"nowhere"}},
		{Name: "tour", Optional: true}, {Name: "end", Requires: []string{"tour"}},
		{Name: "self", Requires: []string{"self"}},
		{Name: "lead-in", Requires: []string{"a"}},
		{Name: "a", Requires: []string{"b"}}, {Name: "b", Requires: []string{"c"}}, {Name: "c", Requires: []string{"a"}},
	}})
	want := []string{
		`"" needs a name`, `"Two Words" needs a name`, `"twice" is defined twice`, `requires "nowhere"`,
		`cannot require the optional "tour"`, ": self -> self", ": a -> b -> c -> a", "DataBytes",
	}
	if err == nil || strings.Count(err.Error(), "\n")+1 != len(want) {
		t.Fatalf("got %v, want %d mistakes", err, len(want))
	}
	for _, w := range want {
		if !strings.Contains(err.Error(), w) {
			t.Errorf("no %s in:\n%v", w, err)
		}
	}
	Equal(t, Err(onboarding.New(r.Auth, onboarding.Config{})) != nil, true)
	Equal(t, Err(onboarding.New(r.Auth, onboarding.Config{Steps: sample().Steps, ChangesPerMinute: -2})) != nil, true)

	Is(t, Err(onboarding.New(r.Auth, sample())), nil)
	Equal(t, Err(onboarding.New(r.Auth, sample())) != nil, true)
}

func TestADiamondIsNoCycleAndStepsAreCopied(t *testing.T) {
	r := New(t, Memory())
	c := only(
		onboarding.Step{Name: "end", Requires: []string{"left", "right", "left"}},
		onboarding.Step{Name: "left", Requires: []string{"start"}},
		onboarding.Step{Name: "right", Requires: []string{"start"}},
		onboarding.Step{Name: "start"},
	)
	flow := mount(r, c)
	c.Steps[0].Requires[1], c.Steps[3].Name = "other", "other"
	p := Must(flow.For(r.SignUp(Email).User.ID).Progress(r.Ctx))
	Equal(t, p.NextStep, "start")
	Equal(t, strings.Join(p.Steps[0].Missing, " "), "left right")
}

func TestStepsCanChangeBetweenReleases(t *testing.T) {
	old := New(t, Memory())
	before := mount(old, only(onboarding.Step{Name: "gone"}, onboarding.Step{Name: "tour", Optional: true}))
	after := mount(old.Node(), only(onboarding.Step{Name: "tour"}, onboarding.Step{Name: "added"}))
	ctx, finished, halfway := old.Ctx, old.SignUp(Email).User.ID, old.SignUp("noor@example.test").User.ID
	for _, id := range []string{finished, halfway} {
		Must(before.For(id).Submit(ctx, step("gone", `{"kept":true}`)))
		Must(before.For(id).Skip(ctx, "tour"))
	}
	Must(before.For(finished).Complete(ctx))

	Equal(t, Must(after.For(finished).Complete(ctx)).Summary, onboarding.Summary{Completed: true})
	Equal(t, Must(after.For(halfway).Progress(ctx)).Summary, onboarding.Summary{NextStep: "tour"})
	Must(after.For(halfway).Submit(ctx, step("added", "")))
	Equal(t, string(Must(before.For(halfway).Step(ctx, "gone")).Data), `{"kept":true}`)
}
