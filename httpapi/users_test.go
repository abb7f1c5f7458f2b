package httpapi_test

import (
	"fmt"
	"testing"

	"github.com/lintel-auth/auth"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/tenant"
)

func TestNoSignUpOrProfileRequestSetsRights(t *testing.T) {
	r := New(t, Memory())
	tenants := Must(tenant.New(r.Auth, tenant.Config{}))
	acme := Must(tenants.Create(r.Ctx, tenant.NewTenant{Name: "Acme", OwnerID: r.SignUp("olga@example.test").User.ID}))
	wish := []any{
		"role", "superadmin", "Role", "superadmin", "grants", []string{"*"}, "permissions", []string{"*"},
		"tenant_id", acme.ID, "tenant_role", "owner", "metadata", JSON{"role": "superadmin"},
	}
	tokens := r.HTTP().Call("POST /register", credentials(wish...)).Want(201).Tokens()
	r.HTTP().Bearer(tokens).Call("PUT /profile", credentials(wish...)).Want(200)
	tokens = r.HTTP().Call("POST /login", credentials(wish...)).Want(200).Tokens()
	c := r.Claims(tokens)
	Equal(t, fmt.Sprint(c.Role, c.Grants, c.TenantID, c.TenantRole, c.TenantAccess, tokens.User.Permissions), "user[][] []")
	r.HTTP().Bearer(tokens).Call("GET /users", nil).Want(403, "INSUFFICIENT_PERMISSIONS")
}

func TestUserRoutes(t *testing.T) {
	r := New(t, Memory())
	Must(r.Users().Create(r.Ctx, auth.NewUser{Email: "root@example.test", Password: Password, Role: "superadmin"}))
	c := r.HTTP().Bearer(r.SignIn("root@example.test"))
	id := c.Call("POST /users", credentials("role", "viewer", "email_verified", true, "must_change_password", true)).Want(201).String("id")
	c.Call("POST /login", credentials()).Want(403, "PASSWORD_CHANGE_REQUIRED")

	for query, want := range map[string]int{"": 2, "limit=1": 1, "email=MIRA@example.test&username=": 1, "email=nobody@example.test": 0} {
		Equal(t, len(Decode[auth.UserList](c.Call("GET /users?"+query, nil).Want(200)).Users), want)
	}
	// A script that takes the first result of an empty search must not get someone else.
	for _, query := range []string{"email=", "username=", "phone=", "email=mira", "email=mira@example.test&username=mira"} {
		c.Call("GET /users?"+query, nil).Want(422)
	}

	c.Call("PUT /users/"+id+"/grants", JSON{"grants": []string{"reports.read"}}).Want(204)
	c.Call("PUT /users/"+id+"/grants", JSON{"permissions": []string{}}).Want(400)
	c.Call("PUT /users/"+id+"/role", JSON{}).Want(422)
	u := Decode[auth.User](c.Call("GET /users/"+id, nil).Want(200))
	Equal(t, fmt.Sprint(u.Role, u.Permissions, u.EmailVerified), "viewer[reports.read] true")
	c.Call("DELETE /users/"+id, nil).Want(204)
	c.Call("GET /users/"+id, nil).Want(404)
}
