package onboarding_test

import (
	"encoding/json"
	"strings"

	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/onboarding"
)

// sample lists plan before the step that it requires.
func sample() onboarding.Config {
	return onboarding.Config{Steps: []onboarding.Step{
		{Name: "plan", Requires: []string{"profile"}},
		{Name: "profile"},
		{Name: "payment", Requires: []string{"plan"}, HostOnly: true},
		{Name: "team", Optional: true, Requires: []string{"profile"}},
		{Name: "team-roles", Optional: true, Requires: []string{"team"}},
	}}
}

func only(steps ...onboarding.Step) onboarding.Config { return onboarding.Config{Steps: steps} }

func mount(r *Rig, c onboarding.Config) *onboarding.Flow {
	flow := Must(onboarding.New(r.Auth, c))
	r.Features = append(r.Features, flow)
	return flow
}

func step(name, data string) onboarding.Submission {
	return onboarding.Submission{Step: name, Data: json.RawMessage(data)}
}

func statuses(p *onboarding.Progress) string {
	var all []string
	for _, s := range p.Steps {
		all = append(all, string(s.Status))
	}
	return strings.Join(all, " ")
}

func detail(r *Reply, name string) string {
	s, _ := r.JSON["details"].(JSON)[name].(string)
	return s
}
