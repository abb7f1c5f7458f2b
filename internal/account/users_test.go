package account_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/rbac"
)

// staffer is a signed-in user who acts with the claims of that sign-in.
type staffer struct {
	auth.Users
	id string
}

func hire(r *Rig, name, role string, grants ...string) staffer {
	u := Must(r.Users().Create(r.Ctx, auth.NewUser{Email: name + "@example.test", Password: Password, Role: role}))
	Must(0, r.Users().SetGrants(r.Ctx, u.ID, grants))
	return staffer{r.Users().As(r.Claims(r.SignIn(u.Email))), u.ID}
}

type userChange struct {
	permission, event string
	call              func(auth.Users, context.Context, string) error
}

// userChanges ends with Delete.
func userChanges() []userChange {
	return []userChange{
		{rbac.UsersSetRole, "user.role_changed", func(us auth.Users, ctx context.Context, id string) error { return us.SetRole(ctx, id, "viewer") }},
		{rbac.UsersSetRole, "user.grants_changed", func(us auth.Users, ctx context.Context, id string) error { return us.SetGrants(ctx, id, nil) }},
		{rbac.UsersUpdate, "user.claims_changed", auth.Users.RefreshClaims},
		{rbac.UsersUpdate, "logout.all", auth.Users.SignOut},
		{rbac.UsersUpdate, "user.disabled", auth.Users.Disable},
		{rbac.UsersUpdate, "user.enabled", auth.Users.Enable},
		{rbac.UsersUpdate, "user.unlocked", auth.Users.Unlock},
		{rbac.UsersUpdate, "mfa.reset", auth.Users.ResetMFA},
		{rbac.UsersUpdate, "password.change_forced", auth.Users.ForcePasswordChange},
		{rbac.UsersDelete, "user.deleted", auth.Users.Delete},
	}
}

func TestEachAdministrativeCallNeedsItsOwnPermissionAndIsRecorded(t *testing.T) {
	r := New(t, Memory())
	target, all := hire(r, "mira", "user"), []string{rbac.UsersRead, rbac.UsersCreate, rbac.UsersUpdate, rbac.UsersSetRole, rbac.UsersDelete}
	holders := map[string]staffer{}
	for _, p := range all {
		holders[p] = hire(r, p, "user", p)
	}
	for _, c := range append([]userChange{
		{rbac.UsersRead, "", func(us auth.Users, ctx context.Context, id string) error { return Err(us.Get(ctx, id)) }},
		{rbac.UsersRead, "", func(us auth.Users, ctx context.Context, _ string) error { return Err(us.List(ctx, auth.Page{})) }},
		{rbac.UsersRead, "", func(us auth.Users, ctx context.Context, _ string) error {
			return Err(us.Find(ctx, auth.Identifier{Email: Email}))
		}},
		{rbac.UsersCreate, "user.created", func(us auth.Users, ctx context.Context, _ string) error {
			return Err(us.Create(ctx, auth.NewUser{Username: "newcomer"}))
		}},
	}, userChanges()...) {
		for p, holder := range holders {
			if p != c.permission {
				err := c.call(holder.Users, r.Ctx, target.id)
				Is(t, err, autherr.ErrForbidden)
				Equal(t, autherr.From(err).Details["required_permission"], c.permission)
			}
		}
		Is(t, c.call(r.Users().As(nil), r.Ctx, target.id), autherr.ErrNoToken)
		Is(t, c.call(holders[c.permission].Users, r.Ctx, target.id), nil)
		if c.event != "" {
			Equal(t, r.Events(c.event)[0].ActorID, holders[c.permission].id)
		}
	}
}

func TestAdministratorsChangeNeitherThemselvesNorThoseWhoHoldMore(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b)
		admin, peer := hire(r, "admin", "admin"), hire(r, "peer", "admin")
		beyond := []staffer{admin, hire(r, "root", "superadmin"), hire(r, "granted", "user", "billing.refund")}
		abroad := Must(r.Users().Create(r.In("abroad"), auth.NewUser{Email: Email}))
		before := len(r.Events())
		for _, c := range userChanges() {
			for _, target := range beyond {
				Is(t, c.call(admin.Users, r.Ctx, target.id), autherr.ErrForbidden)
			}
			// The realm is the token's, whatever the context says.
			Is(t, c.call(admin.Users, r.In("abroad"), abroad.ID), autherr.ErrNotFound)
			Is(t, c.call(admin.Users, r.Ctx, "junk"), autherr.ErrNotFound)
		}
		Equal(t, len(r.Events()), before)
		Is(t, admin.Disable(r.Ctx, peer.id), nil)
	})
}

func TestAdministratorsGrantOnlyWhatTheyHold(t *testing.T) {
	r := New(t, Memory())
	admin, id := hire(r, "admin", "admin", "reports.*"), r.SignUp(Email).User.ID
	Is(t, admin.SetRole(r.Ctx, id, "superadmin"), autherr.ErrForbidden)
	Is(t, Err(admin.Create(r.Ctx, auth.NewUser{Username: "root", Role: "superadmin"})), autherr.ErrForbidden)
	for _, grant := range []string{"*", "*.read", "users.*", "billing.refund"} {
		Is(t, admin.SetGrants(r.Ctx, id, []string{"reports.read", grant}), autherr.ErrForbidden)
	}
	Equal(t, len(Must(admin.Get(r.Ctx, id)).Permissions), 0)

	err := Err(hire(r, "clerk", "user", rbac.UsersCreate).Create(r.Ctx, auth.NewUser{Username: "vic", Role: "viewer"}))
	Equal(t, autherr.From(err).Details["required_permission"], rbac.UsersSetRole)
	Equal(t, Must(admin.Create(r.Ctx, auth.NewUser{Username: "ada", Role: "admin"})).Role, "admin")
	Is(t, admin.SetGrants(r.Ctx, id, []string{"users.read", "reports.read", "users.read"}), nil)
	Equal(t, fmt.Sprint(Must(admin.Get(r.Ctx, id)).Grants), "[reports.read users.read]")
}

func TestATargetPromotedMeanwhileIsOutOfReach(t *testing.T) {
	r := New(t, Memory())
	admin, id := hire(r, "admin", "admin"), r.SignUp(Email).User.ID
	for _, c := range userChanges() {
		Is(t, r.Users().SetRole(r.Ctx, id, "user"), nil)
		r.Faults.Once("Tx.InTx", func() { Is(t, r.Users().SetRole(r.Ctx, id, "superadmin"), nil) })
		Is(t, c.call(admin.Users, r.Ctx, id), autherr.ErrForbidden)
	}
}

func TestAnAdministratorHasTheRightsInTheStoreNotInTheToken(t *testing.T) {
	r := New(t, Memory(), func(c *auth.Config) { c.MFA.RequiredRoles = []string{"superadmin"} })
	clerk := hire(r, "clerk", "user", rbac.UsersRead)
	list := func() error { return Err(clerk.List(r.Ctx, auth.Page{})) }
	Is(t, list(), nil)
	Is(t, r.Users().SetGrants(r.Ctx, clerk.id, nil), nil)
	Is(t, list(), autherr.ErrForbidden)
	// With the new role comes its need of a second factor.
	Is(t, r.Users().SetRole(r.Ctx, clerk.id, "superadmin"), nil)
	Is(t, list(), autherr.ErrMFARequired)
	r.Enrol(r.SignIn("clerk@example.test"))
	Is(t, r.Users().Disable(r.Ctx, clerk.id), nil)
	Is(t, list(), autherr.ErrInvalidToken)

	Must(r.Users().Create(r.Ctx, auth.NewUser{Email: Email, Password: Password, Role: "superadmin"}))
	tokens := r.SignIn(Email)
	r.Enrol(tokens)
	Is(t, Err(r.Users().As(r.Claims(Must(r.Renew(tokens)))).List(r.Ctx, auth.Page{})), nil)
}

func TestANewRoleOrGrantMakesTokensStale(t *testing.T) {
	r := New(t, Memory())
	tokens := r.SignUp(Email)
	us, id := r.Users(), tokens.User.ID
	var many []string
	for i := range 51 {
		many = append(many, fmt.Sprint("a.b", i))
	}
	for _, err := range []error{
		us.SetRole(r.Ctx, id, ""), us.SetRole(r.Ctx, id, "owner"), us.SetGrants(r.Ctx, id, []string{"invoices"}), us.SetGrants(r.Ctx, id, many),
	} {
		Is(t, err, autherr.ErrInvalidField)
	}
	for _, change := range []func() error{
		func() error { return us.SetRole(r.Ctx, id, "admin") },
		func() error { return us.SetGrants(r.Ctx, id, []string{"invoices.read"}) },
	} {
		Is(t, r.Check(tokens), nil)
		Is(t, change(), nil)
		Is(t, r.Check(tokens), autherr.ErrTokenStale)
		tokens = Must(r.Renew(tokens))
	}
	Equal(t, fmt.Sprint(r.Claims(tokens).Role, r.Claims(tokens).Grants), "admin[invoices.read]")
	Equal(t, strings.Join(Must(r.As(tokens).Get(r.Ctx)).Permissions, " "),
		"audit.read invoices.read users.create users.delete users.read users.set_role users.update")
}

func TestAdministrationOfAnAccountsState(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b, Messaging)
		admin, tokens := hire(r, "admin", "admin"), r.SignUp(Email)
		id := tokens.User.ID
		Is(t, admin.SignOut(r.Ctx, id), nil)
		Ended(t, r, tokens)

		tokens = r.SignIn(Email)
		Is(t, admin.Disable(r.Ctx, id), nil)
		Is(t, r.Try(Email, Password), autherr.ErrAccountDisabled)
		Is(t, admin.Enable(r.Ctx, id), nil)
		Ended(t, r, tokens)

		for range 10 {
			_ = r.Try(Email, "wrong")
		}
		Is(t, r.Try(Email, Password), autherr.ErrAccountLocked)
		Is(t, admin.Unlock(r.Ctx, id), nil)

		tokens = r.SignIn(Email)
		app := r.Enrol(tokens)
		underWay := FirstStep(r)
		Is(t, admin.ResetMFA(r.Ctx, id), nil)
		Ended(t, r, tokens)
		Equal(t, Err(AnswerStep(r, underWay, app.Next())) != nil, true)

		tokens = r.SignIn(Email)
		Is(t, admin.ForcePasswordChange(r.Ctx, id), nil)
		Ended(t, r, tokens)
		err := r.Try(Email, Password)
		Is(t, err, autherr.ErrPasswordChangeRequired)
		Is(t, Reset(r, autherr.From(err).Details["reset_token"], Password+"2"), nil)
		Is(t, r.Try(Email, Password+"2"), nil)
	})
}

func TestUsersAreListedAndFoundWithinTheirRealm(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b)
		admin := hire(r, "admin", "admin")
		Must(r.Users().Create(r.In("abroad"), auth.NewUser{Email: Email, Username: "abroad"}))
		Is(t, admin.Delete(r.Ctx, r.SignUp("gone@example.test").User.ID), nil)
		mira := Must(admin.Create(r.Ctx, auth.NewUser{Email: "Mira@Example.test", Username: "Mira", Phone: "+62 812-3456-789"}))
		for _, id := range []auth.Identifier{{Email: "MIRA@example.test"}, {Username: "MIRA"}, {Phone: "0062 812 3456 789"}} {
			Equal(t, Must(admin.Find(r.Ctx, id)).ID, mira.ID)
		}
		for _, id := range []auth.Identifier{{Username: "abroad"}, {Username: "mir"}, {Email: "gone@example.test"}} {
			Is(t, Err(admin.Find(r.Ctx, id)), autherr.ErrNotFound)
		}
		seen := ""
		for page := (auth.Page{Limit: 1}); ; {
			list := Must(admin.List(r.Ctx, page))
			for _, u := range list.Users {
				seen += u.ID
			}
			if page.Cursor = list.NextCursor; page.Cursor == "" {
				break
			}
		}
		Equal(t, seen, admin.id+mira.ID)

		Is(t, Err(admin.Create(r.Ctx, auth.NewUser{Email: Email})), autherr.ErrIdentifierTaken)
		Is(t, Err(admin.Create(r.Ctx, auth.NewUser{Username: "bob", Password: "weak"})), autherr.ErrWeakPassword)
		Equal(t, fmt.Sprint(broken(Err(admin.Create(r.Ctx, auth.NewUser{Role: "king"})))), "[email:required role:unknown]")
	})
}

func TestTheFirstAdministrator(t *testing.T) {
	r := New(t, Memory(), Messaging, func(c *auth.Config) { c.DisableRegistration = true })
	for range 2 { // at each start
		if _, err := r.Users().Create(r.Ctx, auth.NewUser{Email: Email, Role: "superadmin"}); !errors.Is(err, autherr.ErrIdentifierTaken) {
			Is(t, err, nil)
		}
	}
	Is(t, r.Try(Email, Password), autherr.ErrInvalidCredentials)
	Is(t, Reset(r, ResetLink(r, Email), Password), nil)
	Equal(t, len(Must(r.Users().As(r.Claims(r.SignIn(Email))).List(r.Ctx, auth.Page{})).Users), 1)
}

func TestNewNamesRolesThatAreMissing(t *testing.T) {
	salon := Must(rbac.New(rbac.Roles{"staff": {}}))
	c := auth.Config{Secret: []byte(Secret), Store: Memory().Store, Roles: auth.RoleConfig{Platform: salon, Tenant: salon}}
	c.MFA.RequiredRoles, c.MFA.RequiredTenantRoles = []string{"admin"}, []string{"admin"}
	err := Err(auth.New(t.Context(), c))
	for _, field := range []string{"Roles.Default", "Roles.Tenant", "MFA.RequiredRoles", "MFA.RequiredTenantRoles"} {
		if !strings.Contains(fmt.Sprint(err), field) {
			t.Errorf("%v does not name %s", err, field)
		}
	}
	r := New(t, Memory(), func(c *auth.Config) { c.Roles = auth.RoleConfig{Platform: salon, Default: "staff"} })
	Equal(t, r.SignUp(Email).User.Role, "staff")
}
