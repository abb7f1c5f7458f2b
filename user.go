package auth

import (
	"cmp"
	"encoding/json"
	"slices"
	"time"

	"github.com/lintel-auth/auth/internal/kit"
)

// User is an account. Its JSON is what the HTTP API returns.
type User struct {
	ID    string `json:"id"`
	Realm string `json:"realm,omitempty"`

	// Email, Username and Phone are in canonical form. Any of them may be empty.
	Email     string `json:"email"`
	Username  string `json:"username"`
	Phone     string `json:"phone"`
	FullName  string `json:"full_name"`
	AvatarURL string `json:"avatar_url"`
	Locale    string `json:"locale"`
	Timezone  string `json:"timezone"`
	// Metadata is a JSON object. The user can edit it, so base no rights on it.
	Metadata json.RawMessage `json:"metadata"`

	Role string `json:"role"`
	// Permissions are those of Role and Grants together.
	Permissions []string `json:"permissions"`
	Grants      []string `json:"grants,omitempty"`
	// Tenant is set by [Account.Get] and in [Tokens] alone, from the token.
	Tenant *ActiveTenant `json:"tenant,omitempty"`

	EmailVerified bool `json:"email_verified"`
	PhoneVerified bool `json:"phone_verified"`
	HasPassword   bool `json:"has_password"`
	MFAEnabled    bool `json:"mfa_enabled"`
	Active        bool `json:"is_active"`
	// Review, if set, asks the user to look over [Account.WaysIn] and their profile, which
	// someone else may have had a hand in. It is "reset" or "claim", until [Account.ConfirmReview].
	Review string `json:"review,omitempty"`

	CreatedAt time.Time `json:"created_at"`
	UpdatedAt time.Time `json:"updated_at"`
	// LastLoginAt is nil until the first sign-in.
	LastLoginAt *time.Time `json:"last_login_at"`
}

// ActiveTenant is what a user may do in the tenant that they are working in.
type ActiveTenant struct {
	ID          string   `json:"id"`
	Role        string   `json:"role"`
	Permissions []string `json:"permissions"`
}

func (a *Auth) publicUser(u *kit.User) *User {
	out := &User{
		ID: u.ID, Realm: u.Realm, Email: u.Email, Username: u.Username, Phone: u.Phone,
		FullName: u.FullName, AvatarURL: u.AvatarURL, Locale: u.Locale, Timezone: u.Timezone,
		Metadata: json.RawMessage(cmp.Or(u.Metadata, "{}")),
		Role:     u.Role, Permissions: a.rights(u).Permissions(), Grants: slices.Clone(u.Grants),
		EmailVerified: u.EmailVerified, PhoneVerified: u.PhoneVerified,
		HasPassword: u.PasswordHash != "", MFAEnabled: u.MFA.Enabled(), Active: !u.Disabled, Review: u.Review,
		CreatedAt: u.CreatedAt.UTC(), UpdatedAt: u.UpdatedAt.UTC(),
	}
	if !u.LastLoginAt.IsZero() {
		out.LastLoginAt = new(u.LastLoginAt.UTC())
	}
	return out
}
