package auth

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"strings"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/kit"
	"github.com/lintel-auth/auth/rbac"
)

// maxGrants keeps tokens small. More belong in a role.
const maxGrants = 50

// NewUser describes a user for [Users.Create]. It needs one of Email, Username and Phone.
type NewUser struct {
	Email    string `json:"email"`
	Username string `json:"username"`
	Phone    string `json:"phone"`
	// Password may be empty: the user then signs in another way, or sets one by reset.
	Password           string `json:"password"`
	MustChangePassword bool   `json:"must_change_password"`
	EmailVerified      bool   `json:"email_verified"`
	// Role defaults to Roles.Default. Another needs rbac.UsersSetRole too, and is sensitive.
	Role string `json:"role"`

	FullName string          `json:"full_name"`
	Locale   string          `json:"locale"`
	Timezone string          `json:"timezone"`
	Metadata json.RawMessage `json:"metadata"`
}

// Create adds a user, also where registration is closed, and sends them nothing.
// Their addresses are taken to be theirs.
func (us Users) Create(ctx context.Context, n NewUser) (*User, error) {
	a := us.a
	w := changing
	if n.Role != "" && n.Role != a.cfg.Roles.Default {
		w = grave
	}
	ctx, by, err := us.authorize(ctx, rbac.UsersCreate, w)
	if err != nil {
		return nil, err
	}
	var v kit.Violations
	if n.Email == "" && n.Username == "" && n.Phone == "" {
		v.Add("email", "required", "Give an email address, a username or a phone number.")
	}
	u := a.draftUser(ctx, &v, Registration{
		Email: n.Email, Username: n.Username, Phone: n.Phone, FullName: n.FullName, Locale: n.Locale, Timezone: n.Timezone, Metadata: n.Metadata,
	})
	u.Vouched, u.EmailVerified, u.MustChangePassword = true, n.EmailVerified && u.Email != "", n.MustChangePassword
	if w == grave {
		if err := by.need(rbac.UsersSetRole); err != nil {
			return nil, err
		}
		u.Role = n.Role
		v.Role(a.cfg.Roles.Platform, n.Role)
	}
	if n.Password != "" {
		a.checkPolicy(ctx, &v, u, "password", n.Password)
	}
	if err = v.Err(); err == nil {
		err = by.reaches(u)
	}
	if err == nil && n.Password != "" {
		u.PasswordHash, err = a.hashNewPassword(ctx, u, "password", n.Password)
	}
	if err == nil {
		err = a.createUser(ctx, &kit.SignUp{User: u}, by.user)
	}
	if err != nil {
		return nil, err
	}
	return a.publicUser(u), nil
}

// SetRole changes the user's platform role, and makes their access tokens stale. It is sensitive.
func (us Users) SetRole(ctx context.Context, id, role string) error {
	e := kit.Event{Type: "user.role_changed", Details: map[string]string{"role": role}}
	_, err := us.change(ctx, rbac.UsersSetRole, grave, id, e, func(u *kit.User) error {
		var v kit.Violations
		v.Role(us.a.cfg.Roles.Platform, role)
		u.Role = role
		u.ClaimsVersion++
		return v.Err()
	})
	return err
}

// SetGrants replaces the platform permissions that the user has beside their role's,
// and makes their access tokens stale. It is sensitive.
func (us Users) SetGrants(ctx context.Context, id string, permissions []string) error {
	grants := slices.Compact(slices.Sorted(slices.Values(permissions)))
	e := kit.Event{Type: "user.grants_changed", Details: map[string]string{"grants": strings.Join(grants, " ")}}
	_, err := us.change(ctx, rbac.UsersSetRole, grave, id, e, func(u *kit.User) error {
		// A user whose grants overflow their token could never sign in again.
		if len(grants) > maxGrants || len(e.Details["grants"]) > 1024 {
			return kit.Invalid("grants", "max_length", "These are too many grants. Make a role of them.")
		}
		if slices.ContainsFunc(grants, func(p string) bool { return !rbac.ValidPermission(p) }) {
			return kit.Invalid("grants", "format", `Each grant is a permission such as "invoices.read".`)
		}
		u.Grants = grants
		u.ClaimsVersion++
		return nil
	})
	return err
}

// update is change for what needs rbac.UsersUpdate and cannot fail.
func (us Users) update(ctx context.Context, id, event string, change func(*kit.User)) (*kit.User, error) {
	return us.change(ctx, rbac.UsersUpdate, changing, id, kit.Event{Type: event}, func(u *kit.User) error {
		change(u)
		return nil
	})
}

// RefreshClaims makes the user's access tokens stale, so that their clients refresh.
// Call it after changing what Hooks.Claims or Hooks.Subscriptions says of them.
func (us Users) RefreshClaims(ctx context.Context, id string) error {
	_, err := us.update(ctx, id, "user.claims_changed", func(u *kit.User) { u.ClaimsVersion++ })
	return err
}

// SignOut ends every session of the user.
func (us Users) SignOut(ctx context.Context, id string) error {
	_, err := us.update(ctx, id, "logout.all", func(u *kit.User) { u.End(kit.SignOutAll, "") })
	return err
}

// Disable ends the user's sessions and refuses new ones.
func (us Users) Disable(ctx context.Context, id string) error {
	_, err := us.update(ctx, id, "user.disabled", func(u *kit.User) {
		u.Disabled = true
		u.End(kit.Disabling, "")
	})
	return err
}

// Enable lets a disabled user sign in again. Their earlier sessions stay ended.
func (us Users) Enable(ctx context.Context, id string) error {
	_, err := us.update(ctx, id, "user.enabled", func(u *kit.User) { u.Disabled = false })
	return err
}

// Unlock lifts the lockouts of the user's password, second factors and sign-in codes, and
// the limits on what is sent to their addresses.
func (us Users) Unlock(ctx context.Context, id string) error {
	u, err := us.update(ctx, id, "user.unlocked", func(*kit.User) {})
	if err != nil {
		return err
	}
	a := us.a
	return a.clearCounters(ctx, slices.Concat(a.addressKeys(u), a.passwordKeys(id), []string{a.mfaLockKey(id)})...)
}

// ResetMFA removes the user's second factors and passkeys, ends their sessions and tells
// them. Make sure first that it is they who ask. It is sensitive.
func (us Users) ResetMFA(ctx context.Context, id string) error {
	_, err := us.change(ctx, rbac.UsersUpdate, grave, id, kit.Event{Type: "mfa.reset"}, func(u *kit.User) error {
		u.End(kit.MFAReset, "")
		return nil
	})
	if err != nil {
		return err
	}
	return us.a.clearCounters(ctx, us.a.mfaLockKey(id))
}

// UserChange is what [Users.Update] changes. A nil field stays as it is.
type UserChange struct {
	// Email is taken to be the user's own, and counts as verified. The old address is told,
	// and the user's sessions end.
	Email *string `json:"email"`
}

// Update changes a user, as when a thief has moved their account to another address. Make
// sure first that it is they who ask. It needs rbac.UsersUpdate and Admin.EditAddresses, and
// is sensitive.
func (us Users) Update(ctx context.Context, id string, c UserChange) (*User, error) {
	a := us.a
	ctx, by, err := us.authorize(ctx, rbac.UsersUpdate, grave)
	if err != nil {
		return nil, err
	}
	if by.user != nil && !a.cfg.Admin.EditAddresses {
		return nil, autherr.ErrNotEnabled
	}
	var v kit.Violations
	typed := *cmp.Or(c.Email, new(""))
	v.Require("email", typed)
	email := v.Parse("email", typed, a.parser(kit.Email))
	if err := v.Err(); err != nil {
		return nil, err
	}
	var u *kit.User
	err = by.inOffice(ctx, a.release(address{kit.Email, email}, id).Then(func(ctx context.Context) error {
		u, err = by.change(ctx, id, kit.Event{Type: "email.changed"}, func(u *kit.User) error {
			setEmail(u, email)
			u.End(kit.SignOutAll, "")
			return nil
		})
		return err
	}))
	if err != nil {
		return nil, err
	}
	return a.publicUser(u), nil
}

// ForcePasswordChange ends the user's sessions. Their next sign-in, after any second
// factor, gets autherr.ErrPasswordChangeRequired until they have set a new password.
func (us Users) ForcePasswordChange(ctx context.Context, id string) error {
	_, err := us.update(ctx, id, "password.change_forced", func(u *kit.User) {
		u.MustChangePassword = true
		u.End(kit.SmallChange|kit.SignOutAll, "")
	})
	return err
}
