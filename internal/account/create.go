package account

import (
	"context"
	"encoding/json"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/caller"
	"github.com/lintel-auth/auth/internal/vault"
)

// Form is what someone has typed about a new user.
type Form struct {
	Email, Username, Phone, Password string
	FullName, Locale, Timezone       string
	Metadata                         json.RawMessage
}

// NewUser returns a user with the defaults, not yet stored.
func (a *Accounts) NewUser(ctx context.Context) *vault.User {
	u := a.DB.NewUser(vault.NewID(), caller.Realm(ctx))
	u.Role = a.DefaultRole
	return u
}

// draftUser returns a user with r's addresses and profile, not yet stored.
func (a *Accounts) draftUser(ctx context.Context, v *vault.Violations, r Form) *vault.User {
	u := a.NewUser(ctx)
	u.Email = v.Parse("email", r.Email, a.Parser(vault.Email))
	u.Phone = v.Parse("phone", r.Phone, a.Parser(vault.Phone))
	a.applyProfile(v, u, Profile{
		Username: &r.Username, FullName: &r.FullName, Locale: &r.Locale, Timezone: &r.Timezone, Metadata: r.Metadata,
	})
	return u
}

// consultFeatures lets each feature check a sign-up and add its steps. What was meant
// for a feature that is not there is refused, rather than lost.
func (a *Accounts) consultFeatures(ctx context.Context, v *vault.Violations, s *vault.SignUp) error {
	for _, f := range []struct {
		field, feature string
		given          bool
	}{
		{"tenant_name", "tenant", s.TenantName != ""},
		{"invitation_token", "tenant", s.InvitationToken != ""},
		{"consents", "privacy", len(s.Consents) > 0},
	} {
		if f.given && !a.DB.Has(f.feature) {
			v.Add(f.field, "not_enabled", "This application does not use this field.")
		}
	}
	for _, e := range a.DB.Extended() {
		if e.SignUp == nil {
			continue
		}
		if err := e.SignUp(ctx, v, s); err != nil {
			return err
		}
	}
	if a.Closed && !s.Invited {
		return autherr.ErrRegistrationClosed
	}
	return nil
}

// AdmitNewcomer signs up someone who has proved an address and sent no form.
func (a *Accounts) AdmitNewcomer(ctx context.Context, s *vault.SignUp) error {
	if err := a.checkNewcomer(ctx, s); err != nil {
		return err
	}
	return a.createUser(ctx, s, nil)
}

func (a *Accounts) checkNewcomer(ctx context.Context, s *vault.SignUp) error {
	var v vault.Violations
	if err := a.consultFeatures(ctx, &v, s); err != nil {
		return err
	}
	return v.Err()
}

// createUser is how every user comes to exist: with the event, the features' steps and
// the host's rows. It leaves s.User as stored. actor is the administrator, if any.
func (a *Accounts) createUser(ctx context.Context, s *vault.SignUp, actor *vault.User) error {
	u, spend := s.User, s.Spend
	if u.PhoneVerified {
		spend = spend.Then(a.release(vault.At(vault.Phone, u.Phone), u.ID))
	}
	return a.DB.TxAfter(ctx, spend, func(ctx context.Context) (err error) {
		if err := a.checkAvailable(ctx, u, vault.Email, vault.Username, vault.Phone); err != nil {
			return err
		}
		if err := a.DB.CreateUser(ctx, u); err != nil {
			return err
		}
		if err := a.DB.Record(ctx, vault.Event{Type: "user.created", User: u, Actor: actor}); err != nil {
			return err
		}
		for _, step := range s.Steps {
			if err := step(ctx); err != nil {
				return err
			}
		}
		hook := a.SignUpHook
		if hook != nil {
			err = hook(ctx, s)
		}
		if err == nil && (hook != nil || len(s.Steps) > 0) {
			// Either may have changed the user, whose first token must not be stale.
			if u, err = a.DB.Named(ctx, u.ID); err == nil {
				s.User = u
			}
		}
		return err
	})
}

// checkAvailable names the identifiers that someone else has. The store's unique
// indexes decide a race; this is for the message.
func (a *Accounts) checkAvailable(ctx context.Context, u *vault.User, kinds ...vault.Kind) error {
	var taken []autherr.Violation
	for _, kind := range kinds {
		if u.Identifier(kind) == "" {
			continue
		}
		other, err := a.DB.Holder(ctx, vault.At(kind, u.Identifier(kind)))
		if err != nil {
			return err
		}
		// A proved number is taken from an account that only named it.
		if other != nil && (kind != vault.Phone || !u.PhoneVerified || other.Holds(kind)) {
			taken = append(taken, autherr.Violation{Field: string(kind), Rule: "taken", Message: "Another account has this."})
		}
	}
	if taken != nil {
		return autherr.ErrIdentifierTaken.WithViolations(taken...)
	}
	return nil
}
