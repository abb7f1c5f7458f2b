package onboarding

import (
	"net/http"

	"github.com/lintel-auth/auth/internal/endpoint"
	"github.com/lintel-auth/auth/internal/vault"
)

type stepRequest struct {
	Submission
	Skip bool `json:"skip"`
}

func (f *Flow) routes() []endpoint.Route {
	const (
		get, post, put = http.MethodGet, http.MethodPost, http.MethodPut
		user, ok       = endpoint.SignedIn, http.StatusOK
	)
	return []endpoint.Route{
		endpoint.Handle(get, "/me/onboarding/progress", user, ok, func(c *endpoint.Call, _ endpoint.None) (*Progress, error) {
			return f.As(c.Claims).Progress(c.Ctx)
		}),
		endpoint.Handle(get, "/me/onboarding/next-step", user, ok, func(c *endpoint.Call, _ endpoint.None) (*Summary, error) {
			p, err := f.As(c.Claims).Progress(c.Ctx)
			if err != nil {
				return nil, err
			}
			return &p.Summary, nil
		}),
		endpoint.Handle(get, "/me/onboarding/can-access/{step}", user, ok, func(c *endpoint.Call, _ endpoint.None) (*StepProgress, error) {
			return f.As(c.Claims).Step(c.Ctx, c.R.PathValue("step"))
		}),
		endpoint.Handle(post, "/me/onboarding/step", user, ok, func(c *endpoint.Call, in stepRequest) (*Progress, error) {
			switch {
			case !in.Skip:
				return f.As(c.Claims).Submit(c.Ctx, in.Submission)
			case !absent(in.Data):
				return nil, vault.Invalid("data", "exclusive", "Give data or skip the step, not both.")
			}
			return f.As(c.Claims).Skip(c.Ctx, in.Step)
		}),
		endpoint.Handle(put, "/me/onboarding/step", user, ok, func(c *endpoint.Call, in Submission) (*Progress, error) {
			return f.As(c.Claims).Save(c.Ctx, in)
		}),
		endpoint.Handle(post, "/me/onboarding/complete", user, ok, func(c *endpoint.Call, _ endpoint.None) (*Progress, error) {
			return f.As(c.Claims).Complete(c.Ctx)
		}),
	}
}
