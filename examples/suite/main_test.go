package main

import (
	"context"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/authenv"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
)

const (
	api       = "/api/v1/auth"
	forbidden = "INSUFFICIENT_PERMISSIONS"
)

type world struct {
	*suite
	t      *testing.T
	env    *authenv.Env
	issuer Client
	at     map[string]Client
	// owner owns team, which starts on the starter plan.
	owner *auth.Tokens
	team  string
}

func start(t *testing.T) *world {
	vars := map[string]string{"ADDR": "127.0.0.1:0", "BCRYPT_ROUNDS": "4", "AUTH_RATE_LIMITS": "off"}
	w := &world{suite: &suite{urls: map[string]string{}}, t: t, at: map[string]Client{}}
	w.env = Must(authenv.Load(t.Context(), func(name string) string { return vars[name] }))
	t.Cleanup(w.close)
	Is(t, w.start(t.Context(), w.env), nil)
	for name, url := range w.urls {
		w.at[name] = Dial(t, url)
	}
	w.issuer = w.at["issuer"]
	w.owner, w.team = w.found(Email)
	return w
}

func (w *world) found(email string) (*auth.Tokens, string) {
	made := w.issuer.Do("POST "+api+"/register", JSON{"email": email, "password": Password, "tenant_name": "Warung"}).Want(201)
	return made.Tokens(), made.JSON["tenant"].(JSON)["id"].(string)
}

func (w *world) invite(by *auth.Tokens, email, role string) *Reply {
	return w.issuer.Bearer(by).Do("POST "+api+"/tenants/"+w.team+"/invitations", JSON{"email": email, "role": role})
}

func (w *world) accept(email string) *Reply {
	ctx, cancel := context.WithTimeout(w.t.Context(), time.Minute)
	defer cancel()
	token := Must(url.Parse(Must(w.env.Inbox.Next(ctx, email)).Link)).Query().Get("token")
	return w.issuer.Do("POST "+api+"/register", JSON{"email": email, "password": Password, "invitation_token": token})
}

func (w *world) hire(role string) *auth.Tokens {
	w.invite(w.owner, role+"@example.test", role).Want(201)
	return w.accept(role + "@example.test").Want(201).Tokens()
}

func (w *world) renew(t *auth.Tokens) *auth.Tokens {
	return w.issuer.Do("POST "+api+"/refresh", JSON{"refresh_token": t.RefreshToken}).Want(200).Tokens()
}

func (w *world) choose(plan string) {
	w.issuer.Bearer(w.owner).Do("PUT /billing/plan", JSON{"plan": plan}).Want(200)
	w.owner = w.renew(w.owner)
}

func TestEachRoleInEachProduct(t *testing.T) {
	w := start(t)
	w.choose("complete")
	users := map[string]*auth.Tokens{"owner": w.owner, "manager": w.hire("manager"), "staff": w.hire("staff"), "accountant": w.hire("accountant")}
	Equal(t, len(products()), 10)
	for _, name := range products() {
		for _, route := range []string{"GET /dashboard", "GET /records", "POST /records"} {
			w.at[name].Do(route, nil).Want(401, "NO_TOKEN")
			for role, tokens := range users {
				denied := (role == "staff" && route != "GET /dashboard") || (role == "accountant" && !strings.HasPrefix(name, "r2"))
				if reply := w.at[name].Bearer(tokens).Do(route, JSON{"text": role}); denied {
					reply.Want(403, forbidden)
				} else {
					reply.Want(200)
				}
			}
		}
	}

	for _, role := range []string{"manager", "staff", "accountant"} {
		c := w.issuer.Bearer(users[role])
		c.Do("PUT /billing/plan", JSON{"plan": "starter"}).Want(403, forbidden)
		w.invite(users[role], "heir@example.test", "owner").Want(403, forbidden)
	}
	w.invite(users["accountant"], "new@example.test", "staff").Want(403, forbidden)
	w.invite(users["manager"], "new@example.test", "staff").Want(201)
	remove := "DELETE " + api + "/tenants/" + w.team + "/members/" + users["staff"].User.ID
	w.issuer.Bearer(users["manager"]).Do(remove, nil).Want(403, forbidden)
	w.issuer.Bearer(w.owner).Do(remove, nil).Want(204)
}

func TestThePlanDecidesTheProducts(t *testing.T) {
	w := start(t)
	for _, name := range products() {
		if reply := w.at[name].Bearer(w.owner).Do("GET /dashboard", nil); slices.Contains([]string{"a1", "r1", "r2a"}, name) {
			reply.Want(200)
		} else {
			Equal(t, reply.Want(403, forbidden).JSON["details"].(JSON)["required_product"].(string), name)
		}
	}
	w.issuer.Bearer(w.owner).Do("PUT /billing/plan", JSON{"plan": "free"}).Want(422)
	w.choose("complete")
	paid := w.at["e1"].Bearer(w.owner)
	paid.Do("POST /records", JSON{"text": "rota"}).Want(200)
	paid.Do("POST /records", "{").Want(400)

	other, _ := w.found("noor@example.test")
	w.at["e1"].Bearer(other).Do("GET /records", nil).Want(403, forbidden)

	w.choose("starter")
	paid.Do("POST /records", JSON{}).Want(401, "TOKEN_STALE")
	w.at["e1"].Bearer(w.owner).Do("GET /records", nil).Want(403, forbidden)
}

func TestThePlanDecidesTheSeats(t *testing.T) {
	w := start(t)
	w.hire("manager")
	w.invite(w.owner, "late@example.test", "staff").Want(201)
	w.hire("staff")
	w.accept("late@example.test").Want(409, "SEAT_LIMIT_REACHED")
	w.invite(w.owner, "fourth@example.test", "staff").Want(409, "SEAT_LIMIT_REACHED")
	w.choose("complete")
	w.hire("accountant")
	w.choose("starter")
	w.invite(w.owner, "fifth@example.test", "staff").Want(409, "SEAT_LIMIT_REACHED")
}

func TestProductsCallEachOtherForOneTeam(t *testing.T) {
	w := start(t)
	other, _ := w.found("noor@example.test")
	w.at["r1"].Bearer(w.owner).Do("POST /records", JSON{"text": "table 4"}).Want(200)
	overview := func(at string, who *auth.Tokens) string {
		return strings.TrimSpace(w.at[at].Bearer(who).Do("GET /overview", nil).Want(200).Text)
	}
	Equal(t, overview("a1", w.owner), `{"a1":{"records":0},"r1":{"records":1},"r2a":{"records":0}}`)
	Equal(t, overview("a1", other), `{"a1":{"records":0},"r1":{"records":0},"r2a":{"records":0}}`)
	Equal(t, overview("r2a", w.hire("accountant")), `{"r2a":{"records":0}}`)

	service := func(secretOf, tenantID string) *Reply {
		return w.issuer.Do("POST "+api+"/service-token", JSON{"service": "a1", "secret": w.env.Config.Services[secretOf].Secret, "tenant_id": tenantID})
	}
	service("c1", w.team).Want(401, "INVALID_CREDENTIALS")
	scoped, unscoped := w.at["r1"].Bearer(service("a1", w.team).Want(200).Tokens()), w.at["r1"].Bearer(service("a1", "").Want(200).Tokens())
	scoped.Do("GET /internal/dashboard", nil).Want(200)
	scoped.Do("GET /records", nil).Want(401, "INVALID_TOKEN")
	unscoped.Do("GET /internal/dashboard", nil).Want(403, forbidden)
	w.at["r1"].Bearer(w.owner).Do("GET /internal/dashboard", nil).Want(401, "INVALID_TOKEN")
	w.at["r1"].Bearer(start(t).owner).Do("GET /records", nil).Want(401, "INVALID_TOKEN") // another issuer's
}

func TestReadsTrustTheTokenAndWritesAskTheIssuer(t *testing.T) {
	w := start(t)
	manager := w.hire("manager")
	removed, owner := w.at["a1"].Bearer(manager), w.at["a1"].Bearer(w.owner)
	w.issuer.Bearer(w.owner).Do("DELETE "+api+"/tenants/"+w.team+"/members/"+manager.User.ID, nil).Want(204)
	Equal(t, manager.ExpiresIn, 300)
	removed.Do("GET /records", nil).Want(200)
	removed.Do("POST /records", JSON{}).Want(401, "TOKEN_STALE")
	w.at["a1"].Bearer(w.renew(manager)).Do("GET /records", nil).Want(403, forbidden)

	Is(t, w.servers[0].Close(), nil) // the issuer's
	owner.Do("GET /records", nil).Want(200)
	owner.Do("POST /records", JSON{}).Want(503)
	owner.Do("GET /overview", nil).Want(503)
}
