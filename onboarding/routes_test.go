package onboarding_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/lintel-auth/auth/autherr"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/middleware"
	"github.com/lintel-auth/auth/onboarding"
)

const (
	progress  = "GET /me/onboarding/progress"
	next      = "GET /me/onboarding/next-step"
	canAccess = "GET /me/onboarding/can-access/"
	submit    = "POST /me/onboarding/step"
	save      = "PUT /me/onboarding/step"
	complete  = "POST /me/onboarding/complete"
	required  = "ONBOARDING_REQUIRED"
)

func TestAUserGoesThroughEveryStep(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b)
		flow := mount(r, sample())
		mira := r.SignUp(Email)
		c := r.HTTP().Bearer(mira)
		call := func(route string, body any) *onboarding.Progress {
			t.Helper()
			return Decode[*onboarding.Progress](c.Call(route, body).Want(200))
		}
		Equal(t, c.Call(next, nil).Text, `{"next_step":"profile","can_complete":false,"completed":false}`+"\n")
		Equal(t, c.Call(canAccess+"plan", nil).Text,
			`{"step":"plan","optional":false,"host_only":false,"status":"pending","can_access":false,"missing":["profile"],"data":{}}`+"\n")
		for _, route := range []string{submit, save} {
			Equal(t, detail(c.Call(route, JSON{"step": "plan", "data": JSON{}}).Want(403, required), "required_step"), "profile")
		}
		Equal(t, detail(c.Call(complete, nil).Want(403, required), "required_step"), "plan,profile,payment")

		p := call(save, JSON{"step": "profile", "data": JSON{"city": "Bogotá"}})
		Equal(t, p.Summary, onboarding.Summary{NextStep: "profile"})
		doneAt := r.Clock.Now()
		p = call(submit, JSON{"step": "profile", "data": nil})
		Equal(t, string(p.Steps[1].Data), `{"city":"Bogotá"}`)
		Equal(t, p.NextStep, "plan")
		Equal(t, p.Percent, 20)
		Equal(t, c.Call(canAccess+"plan", nil).JSON["can_access"], true)

		c.Call(submit, JSON{"step": "plan", "skip": true}).Want(422)
		Equal(t, call(submit, JSON{"step": "plan"}).NextStep, "team")
		Equal(t, call(submit, JSON{"step": "team", "skip": true}).Summary, onboarding.Summary{})
		c.Call(submit, JSON{"step": "team-roles"}).Want(403, required)
		c.Call(submit, JSON{"step": "payment"}).Want(403, "INSUFFICIENT_PERMISSIONS")
		c.Call(save, JSON{"step": "payment", "data": JSON{}}).Want(403, "INSUFFICIENT_PERMISSIONS")
		Equal(t, detail(c.Call(complete, nil).Want(403, required), "required_step"), "payment")
		Must(flow.For(mira.User.ID).Submit(r.Ctx, step("payment", "")))
		p = call(progress, nil)
		Equal(t, p.Summary, onboarding.Summary{CanComplete: true})
		Equal(t, statuses(p), "done done done skipped pending")
		Equal(t, p.Percent, 80)

		r.Clock.Advance(time.Minute)
		p = call(complete, nil)
		Equal(t, p.Summary, onboarding.Summary{Completed: true})
		Equal(t, p.Percent, 100)
		Equal(t, p.CompletedAt, r.Clock.Now())

		Equal(t, call(submit, JSON{"step": "team"}).Steps[3].Status, onboarding.Done)
		c.Call(submit, JSON{"step": "team", "skip": true}).Want(409, "CONFLICT")
		p = call(submit, JSON{"step": "profile", "data": JSON{"country": "CO"}})
		Equal(t, string(p.Steps[1].Data), `{"country":"CO"}`)
		Equal(t, p.Steps[1].DoneAt, doneAt)

		other := r.HTTP().Bearer(r.SignUp("noor@example.test")).Call(progress, nil)
		Equal(t, statuses(Decode[*onboarding.Progress](other)), "pending pending pending pending pending")
	})
}

func TestBadInputIsNamedAndLosesNothing(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b)
		mount(r, sample())
		c := r.HTTP().Bearer(r.SignUp(Email))
		sized := func(char string, n int) string {
			return `{"step":"profile","data":{"a":"` + strings.Repeat(char, n) + `"}}`
		}
		const fits = 4096 - len(`{"a":""}`)
		c.Call(save, sized("x", fits)).Want(200)
		before := c.Call(save, `{"step":"profile","data":{"id": 12345678901234567890, "note": "<b>&"}}`).Want(200).Text
		Equal(t, strings.Contains(before, "12345678901234567890"), true)

		for _, bad := range []struct {
			body   string
			status int
			says   string
		}{
			{``, 422, `"rule":"required"`},
			{`{"step":"Profile","data":{}}`, 422, "Use one of: plan, profile"},
			{`{"step":7}`, 400, "must be a string"},
			{`{"step":"profile","data":[1]}`, 422, "must be a JSON object"},
			{`{"step":"profile","data":"text"}`, 422, "must be a JSON object"},
			{`{"step":"profile","data":{"a":"\u0000"}}`, 400, "NUL"},
			{`{"step":"profile","data":{`, 400, "not valid JSON"},
			{sized("x", fits+1), 422, "at most 4096 bytes"},
			{sized("<", 1000), 422, "at most 4096 bytes"}, // six bytes each in the store
			{sized("x", 70_000), 413, "larger"},
		} {
			for _, route := range []string{submit, save} {
				if text := c.Call(route, bad.body).Want(bad.status).Text; !strings.Contains(text, bad.says) {
					t.Errorf("%s %.40s: got %s, want %s", route, bad.body, text, bad.says)
				}
			}
		}
		c.Call(save, JSON{"step": "profile"}).Want(422)
		Equal(t, strings.Contains(c.Call(submit, JSON{"step": "team", "skip": true, "data": JSON{}}).Want(422).Text, "exclusive"), true)
		c.Call(canAccess+"nowhere", nil).Want(404, "NOT_FOUND")
		c.Call(canAccess+"%00%ff", nil).Want(404, "NOT_FOUND")
		Equal(t, c.Call(progress, nil).Text, before)

		for _, route := range []string{progress, next, canAccess + "plan", submit, save, complete} {
			r.HTTP().Call(route, nil).Want(401, "NO_TOKEN")
		}
	})
}

func TestTheGuardNeedsItsStepsOrTheWhole(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b)
		flow := mount(r, only(onboarding.Step{Name: "profile"}, onboarding.Step{Name: "team", Optional: true}))
		r.Mux.Handle("/profiled", flow.Require(r.Guard, "profile")(Whoami))
		r.Mux.Handle("/both", flow.Require(r.Guard, "profile", "team")(Whoami))
		r.Mux.Handle("/app", flow.Require(r.Guard)(Whoami))
		mira := r.SignUp(Email)
		c := r.HTTP().Bearer(mira)

		r.HTTP().Do("GET /app", nil).Want(401, "NO_TOKEN")
		Equal(t, detail(c.Do("GET /both", nil).Want(403, required), "required_step"), "profile,team")
		Equal(t, detail(c.Do("GET /app", nil).Want(403, required), "required_step"), "profile")
		c.Call(save, JSON{"step": "profile", "data": JSON{}}).Want(200)
		c.Do("GET /profiled", nil).Want(403, required)

		c.Call(submit, JSON{"step": "profile"}).Want(200)
		c.Call(submit, JSON{"step": "team", "skip": true}).Want(200)
		Equal(t, c.Do("GET /profiled", nil).Want(200).String("sub"), mira.User.ID)
		Equal(t, detail(c.Do("GET /app", nil).Want(403, required), "required_step"), "")
		c.Call(complete, nil).Want(200)
		c.Do("GET /app", nil).Want(200)
		Equal(t, detail(c.Do("GET /both", nil).Want(403, required), "required_step"), "team")

		r.Faults.Break("Users.Get")
		c.Do("GET /app", nil).Want(503, "SERVICE_UNAVAILABLE")
		r.Faults.Mend()
		Is(t, flow.For(mira.User.ID).Reset(r.Ctx), nil)
		c.Do("GET /app", nil).Want(403, required)
		c.Do("GET /profiled", nil).Want(403, required)
	})
}

func TestTheGuardFollowsOnErrorAndFailsClosedOnATypo(t *testing.T) {
	r := New(t, Memory())
	flow := mount(r, only(onboarding.Step{Name: "profile"}))
	pages := middleware.New(r.Auth, middleware.Options{OnError: func(w http.ResponseWriter, r *http.Request, e *autherr.Error) {
		http.Redirect(w, r, "/welcome/"+e.Details["required_step"], http.StatusSeeOther)
	}})
	r.Mux.Handle("/page", flow.Require(pages)(Whoami))
	r.Mux.Handle("/typo", flow.Require(r.Guard, "porfile")(Whoami))
	Equal(t, strings.Contains(r.Logs(), "porfile"), true)

	c := r.HTTP().Bearer(r.SignUp(Email))
	Equal(t, c.Do("GET /page", nil).Want(303).Header.Get("Location"), "/welcome/profile")
	c.Do("GET /typo", nil).Want(500, "INTERNAL_ERROR")
}
