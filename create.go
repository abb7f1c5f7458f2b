package auth

import (
	"context"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/kit"
)

func (a *Auth) newUser(ctx context.Context) *kit.User {
	u := a.kit.NewUser(kit.NewID(), realmOf(ctx))
	u.Role = a.cfg.Roles.Default
	return u
}

// draftUser returns a user with r's addresses and profile, not yet stored.
func (a *Auth) draftUser(ctx context.Context, v *kit.Violations, r Registration) *kit.User {
	u := a.newUser(ctx)
	u.Email = v.Parse("email", r.Email, a.parser(kit.Email))
	u.Phone = v.Parse("phone", r.Phone, a.parser(kit.Phone))
	a.applyProfile(v, u, Profile{
		Username: &r.Username, FullName: &r.FullName, Locale: &r.Locale, Timezone: &r.Timezone, Metadata: r.Metadata,
	})
	return u
}

// consultFeatures lets each feature check a sign-up and add its steps. What was meant
// for a feature that is not there is refused, rather than lost.
func (a *Auth) consultFeatures(ctx context.Context, v *kit.Violations, s *kit.SignUp) error {
	for _, f := range []struct {
		field, feature string
		given          bool
	}{
		{"tenant_name", "tenant", s.TenantName != ""},
		{"invitation_token", "tenant", s.InvitationToken != ""},
		{"consents", "privacy", len(s.Consents) > 0},
	} {
		if f.given && !a.kit.Has(f.feature) {
			v.Add(f.field, "not_enabled", "This application does not use this field.")
		}
	}
	for _, e := range a.kit.Extended() {
		if e.SignUp == nil {
			continue
		}
		if err := e.SignUp(ctx, v, s); err != nil {
			return err
		}
	}
	if a.cfg.DisableRegistration && !s.Invited {
		return autherr.ErrRegistrationClosed
	}
	return nil
}

// admitNewcomer signs up someone who has proved an address and sent no form.
func (a *Auth) admitNewcomer(ctx context.Context, s *kit.SignUp) error {
	if err := a.checkNewcomer(ctx, s); err != nil {
		return err
	}
	return a.createUser(ctx, s, nil)
}

func (a *Auth) checkNewcomer(ctx context.Context, s *kit.SignUp) error {
	var v kit.Violations
	if err := a.consultFeatures(ctx, &v, s); err != nil {
		return err
	}
	return v.Err()
}

// createUser is how every user comes to exist: with the event, the features' steps and
// the host's rows. It leaves s.User as stored. actor is the administrator, if any.
func (a *Auth) createUser(ctx context.Context, s *kit.SignUp, actor *kit.User) error {
	u, spend := s.User, s.Spend
	if u.PhoneVerified {
		spend = spend.Then(a.release(address{kit.Phone, u.Phone}, u.ID))
	}
	return a.kit.TxAfter(ctx, spend, func(ctx context.Context) (err error) {
		if err := a.checkAvailable(ctx, u, kit.Email, kit.Username, kit.Phone); err != nil {
			return err
		}
		if err := a.kit.CreateUser(ctx, u); err != nil {
			return err
		}
		if err := a.kit.Record(ctx, kit.Event{Type: "user.created", User: u, Actor: actor}); err != nil {
			return err
		}
		for _, step := range s.Steps {
			if err := step(ctx); err != nil {
				return err
			}
		}
		hook := a.cfg.Hooks.SignUp
		if hook != nil {
			err = hook(ctx, SignUpInfo{User: a.publicUser(u), Tenant: membershipOf(s)})
		}
		if err == nil && (hook != nil || len(s.Steps) > 0) {
			// Either may have changed the user, whose first token must not be stale.
			if u, err = a.user(ctx, u.ID); err == nil {
				s.User = u
			}
		}
		return err
	})
}

// checkAvailable names the identifiers that someone else has. The store's unique
// indexes decide a race; this is for the message.
func (a *Auth) checkAvailable(ctx context.Context, u *kit.User, kinds ...kit.Kind) error {
	var taken []autherr.Violation
	for _, kind := range kinds {
		if u.Identifier(kind) == "" {
			continue
		}
		other, err := a.findUser(ctx, address{kind, u.Identifier(kind)})
		if err != nil {
			return err
		}
		// A proved number is taken from an account that only named it.
		if other != nil && (kind != kit.Phone || !u.PhoneVerified || other.Holds(kind)) {
			taken = append(taken, autherr.Violation{Field: string(kind), Rule: "taken", Message: "Another account has this."})
		}
	}
	if taken != nil {
		return autherr.ErrIdentifierTaken.WithViolations(taken...)
	}
	return nil
}
