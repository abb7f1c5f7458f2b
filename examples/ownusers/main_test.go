package main

import (
	"context"
	"errors"
	"testing"

	"github.com/lintel-auth/auth/authenv"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/internal/testkit/testenv"
	"github.com/lintel-auth/auth/store"
	"github.com/lintel-auth/auth/store/storetest"
)

const api = "/api/v1/auth"

func TestCustomersKeepTheContract(t *testing.T) {
	pool := testenv.Postgres(t)
	Must(pool.Exec(t.Context(), schema))
	storetest.RunUsers(t, func(t *testing.T) store.UserStore {
		Must(pool.Exec(t.Context(), `DELETE FROM customers`))
		return customers{pool}
	})
}

func start(t *testing.T) (Client, *authenv.Env) {
	vars := map[string]string{"DATABASE_URL": testenv.PostgresURL(t), "AUTH_SECRET": Secret, "BCRYPT_ROUNDS": "4", "AUTH_RATE_LIMITS": "off"}
	env := Must(authenv.Load(t.Context(), func(name string) string { return vars[name] }))
	t.Cleanup(env.Close)
	a, handler, err := newShop(t.Context(), env)
	Is(t, err, nil)
	t.Cleanup(a.Close)
	return Serve(t, handler), env
}

func count(t *testing.T, env *authenv.Env, from string) (n int) {
	Is(t, env.Pool.QueryRow(t.Context(), "SELECT count(*) FROM "+from).Scan(&n), nil)
	return n
}

func TestPeopleSignInFromTheShopsTable(t *testing.T) {
	shop, env := start(t)
	form := JSON{"email": Email, "password": Password}
	first := shop.Bearer(shop.Do("POST "+api+"/register", form).Want(201).Tokens())
	shop.Do("POST "+api+"/register", form).Want(409)
	shop.Do("POST "+api+"/login", JSON{"email": Email, "password": "Not-The-One-41"}).Want(401)
	second := shop.Bearer(shop.Do("POST "+api+"/login", form).Want(200).Tokens())
	Equal(t, count(t, env, "customers"), 1)
	Equal(t, count(t, env, "lintel.users"), 0)

	second.Do("PUT "+api+"/password/change", JSON{"current_password": Password, "new_password": "Walnut-Comet-52"}).Want(204)
	first.Do("GET /credits", nil).Want(401)
	Equal(t, second.Do("GET /credits", nil).Want(200).JSON["credits"].(float64), 10)
}

func TestCustomersJoinTheTransaction(t *testing.T) {
	shop, env := start(t)
	form := JSON{"email": Email, "password": Password}
	Must(env.Pool.Exec(t.Context(), `ALTER TABLE customers ADD CONSTRAINT no_gifts CHECK (credits = 0)`))
	shop.Do("POST "+api+"/register", form).Want(503)
	Equal(t, count(t, env, "customers"), 0)
	Must(env.Pool.Exec(t.Context(), `ALTER TABLE customers DROP CONSTRAINT no_gifts`))
	made := shop.Do("POST "+api+"/register", form).Want(201).Tokens()

	s, undo := env.Config.Store, errors.New("undo")
	Is(t, s.Tx.InTx(t.Context(), func(ctx context.Context) error {
		Is(t, s.Users.Update(ctx, made.User.ID, func(u *store.User) error { u.Disabled = true; return nil }), nil)
		Equal(t, Must(s.Users.Get(ctx, made.User.ID)).Disabled, true)
		return undo
	}), undo)
	Equal(t, count(t, env, "customers WHERE NOT disabled"), 1)
}
