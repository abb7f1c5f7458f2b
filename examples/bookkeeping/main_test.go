package main

import (
	"context"
	"fmt"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/authenv"
	"github.com/lintel-auth/auth/autherr"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/internal/testkit/testenv"
)

const (
	api       = "/api/v1/auth"
	forbidden = "INSUFFICIENT_PERMISSIONS"
)

type service struct {
	Client
	t   *testing.T
	env *authenv.Env
}

func start(t *testing.T) service {
	vars := map[string]string{
		"DATABASE_URL": testenv.PostgresURL(t), "AUTH_SECRET": Secret, "AUTH_DEV": "true", "BCRYPT_ROUNDS": "4", "AUTH_RATE_LIMITS": "off",
	}
	env := Must(authenv.Load(t.Context(), func(name string) string { return vars[name] }))
	t.Cleanup(env.Close)
	a, handler, err := newService(t.Context(), env)
	Is(t, err, nil)
	t.Cleanup(a.Close)
	return service{Serve(t, handler), t, env}
}

func (s service) signUp(email, taxID string) *Reply {
	return s.Do("POST "+api+"/register", JSON{"email": email, "password": Password, "tenant_name": "Acme", "metadata": JSON{"tax_id": taxID}})
}

// company returns the owner of a new tenant, and its ID.
func (s service) company(email string) (Client, string) {
	made := s.signUp(email, "").Want(201)
	return s.Bearer(made.Tokens()), made.JSON["tenant"].(JSON)["id"].(string)
}

func (s service) hire(by Client, tenantID, role string) *auth.Tokens {
	email := role + "@example.test"
	by.Do("POST "+api+"/tenants/"+tenantID+"/invitations", JSON{"email": email, "role": role}).Want(201)
	ctx, cancel := context.WithTimeout(s.t.Context(), time.Minute)
	defer cancel()
	token := Must(url.Parse(Must(s.env.Inbox.Next(ctx, email)).Link)).Query().Get("token")
	form := JSON{"email": email, "password": Password, "invitation_token": token, "metadata": JSON{"tax_id": "set by " + role}}
	return s.Do("POST "+api+"/register", form).Want(201).Tokens()
}

func (s service) count(from string) (n int) {
	Is(s.t, s.env.Pool.QueryRow(s.t.Context(), "SELECT count(*) FROM "+from).Scan(&n), nil)
	return n
}

func (s service) rows() string {
	return fmt.Sprintf("%d users, %d tenants, %d members, %d books, %d accounts",
		s.count("lintel.users"), s.count("lintel.tenants"), s.count("lintel.members"), s.count("books"), s.count("accounts"))
}

func TestASignUpCommitsOrRollsBackWhole(t *testing.T) {
	s := start(t)
	outcomes := Race(4, func(i int) error {
		if reply := s.signUp(fmt.Sprintf("rival%d@example.test", i), "NL-0042"); reply.Status != 201 {
			return &autherr.Error{Code: reply.String("code")}
		}
		return nil
	})
	Equal(t, fmt.Sprint(outcomes), "map[:1 COMPANY_EXISTS:3]")
	const one = "1 users, 1 tenants, 1 members, 1 books, 6 accounts"
	Equal(t, s.rows(), one)

	s.signUp(Email, strings.Repeat("9", 33)).Want(422)
	Must(s.env.Pool.Exec(t.Context(), "ALTER TABLE accounts ADD CONSTRAINT broken CHECK (false) NOT VALID"))
	s.signUp(Email, "NL-0043").Want(503)
	Equal(t, s.rows(), one)

	Must(s.env.Pool.Exec(t.Context(), "ALTER TABLE accounts DROP CONSTRAINT broken"))
	s.signUp(Email, "NL-0043").Want(201)
	Equal(t, s.rows(), "2 users, 2 tenants, 2 members, 2 books, 12 accounts")
}

func TestEachRoleAddsToTheOneBefore(t *testing.T) {
	s := start(t)
	owner, id := s.company(Email)
	viewer := s.hire(owner, id, "viewer")
	ranks := []Client{s.Bearer(viewer), s.Bearer(s.hire(owner, id, "accountant")), s.Bearer(s.hire(owner, id, "admin")), owner}
	Equal(t, s.count("books WHERE tax_id IS NULL"), 1)
	Equal(t, strings.Contains(s.Do("GET /dev/inbox", nil).Text, "viewer@example.test"), true)

	const byViewer, byAccountant, byAdmin, byOwner = 0, 1, 2, 3
	books, team := "/books/"+id, api+"/tenants/"+id
	try := func(lowest int, route string, body any, status int) *Reply {
		t.Helper()
		s.Do(route, body).Want(401, "NO_TOKEN")
		for _, c := range ranks[:lowest] {
			c.Do(route, body).Want(403, forbidden)
		}
		return ranks[lowest].Do(route, body).Want(status)
	}
	Equal(t, len(Decode[[]JSON](try(byViewer, "GET "+books+"/accounts", nil, 200))), 6)
	try(byAccountant, "POST "+books+"/invoices", JSON{"cents": -1}, 422)
	try(byAccountant, "POST "+books+"/invoices", JSON{"cents": 12000}, 200)
	try(byAccountant, "POST "+books+"/invoices/1/settle", nil, 404)
	try(byAccountant, "POST "+books+"/invoices/1/send", nil, 200)
	try(byAccountant, "POST "+books+"/invoices/1/settle", nil, 200)
	try(byAccountant, "POST "+books+"/expenses", JSON{"cents": 700}, 200)
	try(byAccountant, "POST "+books+"/invoices/2/send", nil, 404)
	try(byAdmin, "POST "+books+"/expenses/2/approve", nil, 200)
	Equal(t, try(byViewer, "GET "+books+"/invoices", nil, 200).Text, `[{"id":1,"status":"settled","cents":12000}]`+"\n")
	Equal(t, try(byViewer, "GET "+books+"/expenses", nil, 200).Text, `[{"id":2,"status":"approved","cents":700}]`+"\n")
	Equal(t, len(Decode[[]JSON](try(byViewer, "GET "+books+"/report", nil, 200))), 2)

	try(byAdmin, "PUT "+team, JSON{"name": "Acme BV"}, 200)
	try(byAdmin, "POST "+team+"/invitations", JSON{"email": "new@example.test", "role": "viewer"}, 201)
	try(byOwner, "POST "+team+"/invitations", JSON{"email": "heir@example.test", "role": "owner"}, 201)
	try(byOwner, "PUT "+team+"/members/"+viewer.User.ID, JSON{"role": "accountant"}, 204)
	ranks[byViewer].Do("GET "+books+"/accounts", nil).Want(401, "TOKEN_STALE")
	ranks[byViewer] = s.Bearer(s.Do("POST "+api+"/refresh", JSON{"refresh_token": viewer.RefreshToken}).Want(200).Tokens())
	ranks[byViewer].Do("POST "+books+"/expenses", JSON{"cents": 1}).Want(200)

	spare := s.hire(owner, id, "owner")
	ranks[byAdmin].Do("DELETE "+team+"/members/"+spare.User.ID, nil).Want(403, forbidden)
	try(byOwner, "DELETE "+team+"/members/"+spare.User.ID, nil, 204)
	try(byOwner, "DELETE "+team, nil, 204)
	Equal(t, s.count("books")+s.count("accounts")+s.count("documents"), 0)
}

func TestACompanyNeverReachesAnothersBooks(t *testing.T) {
	s := start(t)
	mira, hers := s.company(Email)
	noor, his := s.company("noor@example.test")
	mira.Do("POST /books/"+hers+"/invoices", JSON{"cents": 500}).Want(200)

	noor.Do("GET /books/"+hers+"/invoices", nil).Want(403, forbidden)
	noor.Do("POST /books/"+hers+"/invoices/1/send", nil).Want(403, forbidden)
	noor.Do("POST /books/"+his+"/invoices/1/send", nil).Want(404)
	for _, list := range []string{"/invoices", "/report"} {
		Equal(t, noor.Do("GET /books/"+his+list, nil).Want(200).Text, "[]\n")
	}
	Equal(t, len(Decode[[]JSON](noor.Do("GET /books/"+his+"/accounts", nil))), 6)

	// Books go with their only member, and no others do.
	noor.Do("DELETE "+api+"/account", JSON{"password": Password}).Want(204)
	Equal(t, s.count("books"), 1)
	mira.Do("POST /books/"+hers+"/invoices/1/send", nil).Want(200)
}

func TestItSaysThatItNeedsPostgres(t *testing.T) {
	_, _, err := newService(t.Context(), &authenv.Env{})
	Equal(t, strings.Contains(fmt.Sprint(err), "DATABASE_URL"), true)
}
