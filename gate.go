package auth

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/ident"
	"github.com/lintel-auth/auth/internal/kit"
	"github.com/lintel-auth/auth/store"
)

const maxDeviceID = 128

// Device is what any sign-in may say about the session that it starts.
type Device struct {
	// DeviceID binds the session: each refresh must bring the same value.
	DeviceID string `json:"device_id"`
	// RememberMe asks for the longer session lifetime.
	RememberMe bool `json:"remember_me"`
}

func (d Device) proof(u *kit.User, methods ...string) kit.Proof {
	return kit.Proof{User: u, Methods: methods, DeviceID: ident.Clean(d.DeviceID, maxDeviceID), RememberMe: d.RememberMe}
}

// gate is where every way of signing in ends. Nothing else creates a session.
func (a *Auth) gate(ctx context.Context, p kit.Proof) (*Tokens, error) {
	if err := a.admit(p.User, p); err != nil {
		return nil, a.turnAway(ctx, p, err)
	}
	if !p.Challenged {
		var err error
		if p.Signals, err = a.suspicions(ctx, p); err != nil {
			return nil, err
		}
	}
	if p.User.MFA.Enabled() && !slices.Contains(p.Methods, kit.MethodMFA) {
		return nil, a.askSecondFactor(ctx, p)
	}
	if doubts := a.doubts(p); len(doubts) > 0 {
		p.Spend = p.Spend.Then(a.suspect(p.User, doubts))
		return nil, a.askSecondFactor(ctx, p)
	}
	if p.User.MustChangePassword {
		return nil, a.askNewPassword(ctx, p)
	}
	return a.startSession(ctx, p)
}

// admit checks the state of the account against the proof.
func (a *Auth) admit(u *kit.User, p kit.Proof) error {
	switch {
	case !u.Honours(kit.PurposeProof, p.User.Credentials):
		// The password or a factor changed while the old one was being checked.
		return autherr.ErrInvalidCredentials
	case u.Disabled:
		return autherr.ErrAccountDisabled
	case a.owesVerification(u):
		return autherr.ErrEmailNotVerified
	}
	return nil
}

// owesVerification holds for an account that has lost its address too, or giving that up
// would be a way around verifying it.
func (a *Auth) owesVerification(u *kit.User) bool {
	return a.cfg.RequireVerifiedEmail && (u.Email != "" || u.Released) && !u.EmailVerified
}

// turnAway records that a good proof was refused. An outage is no refusal.
func (a *Auth) turnAway(ctx context.Context, p kit.Proof, err error) error {
	if autherr.From(err).Status >= 500 {
		return err
	}
	return a.recordRepeated(ctx, p.User.ID, "login.failed", p.User, strings.Join(p.Methods, " "), err)
}

// halt spends the proof, and returns a ticket for the step that must follow.
func (a *Auth) halt(ctx context.Context, p kit.Proof, event string, t kit.Ticket) (raw string, err error) {
	err = a.kit.TxAfter(ctx, p.Spend, func(ctx context.Context) error {
		if raw, err = a.kit.IssueTicket(ctx, t.For(p.User), a.cfg.MFA.Step); err != nil {
			return err
		}
		if err := a.raise(ctx, p.User, "", p.Signals); err != nil {
			return err
		}
		return a.kit.Record(ctx, kit.Event{Type: event, User: p.User, Details: map[string]string{"method": strings.Join(p.Methods, " ")}})
	})
	return raw, err
}

func (a *Auth) askNewPassword(ctx context.Context, p kit.Proof) error {
	raw, err := a.halt(ctx, p, "login.password_change_required", kit.Ticket{Purpose: kit.PurposeForcedReset})
	if err != nil {
		return err
	}
	return autherr.ErrPasswordChangeRequired.WithDetail("reset_token", raw)
}

func (a *Auth) startSession(ctx context.Context, p kit.Proof) (*Tokens, error) {
	// Hooks and signers may be slow or fail, so they run before anything is locked or written.
	s, err := a.newSession(ctx, p)
	if err != nil {
		return nil, a.turnAway(ctx, p, err)
	}
	tokens, err := a.issue(ctx, p.User, s)
	if err != nil {
		return nil, a.turnAway(ctx, p, err)
	}
	var refusal error
	err = a.kit.TxAfter(ctx, p.Spend, func(ctx context.Context) error {
		u, err := a.kit.UpdateUser(ctx, p.User.Realm, p.User.ID, func(u *kit.User) error {
			u.LastLoginAt, refusal = s.CreatedAt, a.admit(u, p)
			a.learn(ctx, u, p)
			return refusal
		})
		if err != nil {
			return kit.Missing(err, autherr.ErrInvalidCredentials)
		}
		active := tokens.User.Tenant
		tokens.User, s.Generation = a.publicUser(u), u.Generation
		tokens.User.Tenant = active
		details := map[string]string{"method": strings.Join(p.Methods, " ")}
		if err := a.kit.Record(ctx, kit.Event{Type: "login", User: u, SessionID: s.ID, Details: details}); err != nil {
			return err
		}
		if err := a.raise(ctx, u, s.ID, p.Signals); err != nil {
			return err
		}
		record, err := u.SealSession(s)
		if err != nil {
			return err
		}
		return a.kit.Store.Tokens.Create(ctx, record, s.CreatedAt)
	})
	switch {
	case refusal != nil:
		return nil, a.turnAway(ctx, p, refusal)
	case err != nil:
		return nil, err
	}
	a.endReplaced(ctx)
	return tokens, nil
}

func (a *Auth) newSession(ctx context.Context, p kit.Proof) (*kit.Session, error) {
	now := a.kit.Now()
	s := &kit.Session{
		Session: store.Session{ID: kit.NewID(), UserID: p.User.ID, Version: 1},
		SessionPrivate: kit.SessionPrivate{
			CreatedAt: now, Methods: p.Methods, AuthTime: now, DeviceID: p.DeviceID, TenantID: p.TenantID,
			RememberMe: p.RememberMe && a.cfg.Sessions.RememberMe > 0,
		},
	}
	configured := a.cfg.Sessions.Lifetime
	if s.RememberMe {
		configured.Refresh = a.cfg.Sessions.RememberMe
	}
	apply := func(l Lifetime) {
		s.AccessTTL, s.RefreshTTL = l.Access, l.Refresh
		s.Deadline, s.IdleTimeout = now.Add(l.Absolute), l.Idle.Truncate(time.Millisecond)
		renew(ctx, s, now)
	}
	apply(configured)
	if hook := a.cfg.Hooks.Lifetime; hook != nil {
		chosen := configured
		if err := hook(ctx, SessionInfo{a.publicUser(p.User), publicSession(s)}, &chosen); err != nil {
			return nil, kit.Outage(err)
		}
		var m mistakes
		if chosen.check(&m, "Hooks.Lifetime", configured); m != nil {
			return nil, autherr.ErrInternal.WithCause(errors.Join(m...))
		}
		apply(chosen)
	}
	return s, nil
}
