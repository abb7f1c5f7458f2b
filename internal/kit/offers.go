package kit

import (
	"time"

	"github.com/lintel-auth/auth/password"
)

// Offers is the part of the configuration that decides what a page shows.
type Offers struct {
	AppName, Locale string
	Policy          password.Policy

	SignUp, RememberMe              bool
	Mail, SMS, WhatsApp             bool
	MagicLink, EmailCode, PhoneCode bool
	// MailFactor says that codes by mail can be enrolled as a second factor.
	MailFactor bool
}

// Invitation is the message that invites someone to a tenant.
type Invitation struct {
	// From is nil for the host.
	From                    *User
	ID, TenantID, To, Token string
	Lifetime                time.Duration
	Facts                   map[string]string
}
