package auth

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/caller"
	"github.com/lintel-auth/auth/internal/ident"
	"github.com/lintel-auth/auth/internal/kit"
	"github.com/lintel-auth/auth/store"
)

// Refresh asks for new tokens.
type Refresh struct {
	RefreshToken string `json:"refresh_token"`
	// DeviceID is needed if the sign-in gave one.
	DeviceID string `json:"device_id"`
	// TenantID, if set, becomes the session's active tenant.
	TenantID string `json:"tenant_id"`
}

var errWrongDevice = autherr.ErrInvalidToken.WithMessage("This session belongs to another device: send its device_id.")

// Refresh spends a refresh token and returns its successor with a new access
// token. Within the grace window the previous token returns that same successor.
// Any other reuse ends the session. A call that fails otherwise spends nothing.
func (a *Auth) Refresh(ctx context.Context, r Refresh) (*Tokens, error) {
	tokens, err := a.refresh(ctx, r)
	if err != nil {
		a.kit.Counts.FailedRefreshes.Add(1)
	} else {
		a.kit.Counts.Refreshes.Add(1)
	}
	return tokens, err
}

func (a *Auth) refresh(ctx context.Context, r Refresh) (*Tokens, error) {
	if r.RefreshToken == "" {
		return nil, autherr.ErrNoToken
	}
	if a.kit.InTx(ctx) {
		return nil, errInTx
	}
	realm := realmOf(ctx)
	t, ok := parseRefreshToken(&a.kit.Keys.Proof, realm, r.RefreshToken)
	if !ok {
		return nil, autherr.ErrInvalidToken
	}
	return retrySwap(func(first bool) (*Tokens, error) {
		u, s, err := a.heldSession(ctx, t)
		if err != nil {
			return nil, err
		}
		if a.spent(t, s) {
			return nil, cmp.Or[error](a.endReusedSession(ctx, u, s), autherr.ErrInvalidToken)
		}
		if s.DeviceID != "" && s.DeviceID != ident.Clean(r.DeviceID, maxDeviceID) {
			return nil, errWrongDevice
		}
		// Counted only now, so that a dead token cannot use up its owner's allowance.
		if first {
			if err := a.kit.Limiter.Allow(ctx, a.counterKey("refresh", u.ID), a.cfg.rules.refresh); err != nil {
				return nil, err
			}
		}
		if r.TenantID != "" {
			if err := a.switchTenant(ctx, s, r.TenantID); err != nil {
				return nil, err
			}
		}
		var tokens *Tokens
		switch {
		case t.counter >= s.Counter:
			s.Counter = t.counter
			tokens, err = a.rotate(ctx, u, s, a.kit.Now())
		case r.TenantID != "":
			tokens, err = a.reissue(ctx, u, s)
		default:
			tokens, err = a.issue(ctx, u, s)
		}
		if err == nil {
			a.rememberTenant(ctx, u, r.TenantID)
		}
		return tokens, err
	})
}

// spent reports whether presenting t is reuse. A counter ahead of the store's is ours too:
// the store lost a write in a failover.
func (a *Auth) spent(t refreshToken, s *kit.Session) bool {
	grace := a.cfg.Sessions.RefreshGrace
	inGrace := grace > 0 && t.counter+1 == s.Counter && a.kit.Now().Sub(s.RotatedAt) <= grace
	return t.counter < s.Counter && !inGrace
}

// errSwapLost means that another request changed the session first.
var errSwapLost = autherr.ErrUnavailable.WithCause(errors.New("the session keeps changing"))

// retrySwap runs try again, from its read, while it loses the swap.
func retrySwap(try func(first bool) (*Tokens, error)) (tokens *Tokens, err error) {
	const tries = 8
	for i := range tries {
		if tokens, err = try(i == 0); !errors.Is(err, errSwapLost.Cause) {
			break
		}
	}
	return tokens, err
}

// rotate moves the session to its next refresh token.
func (a *Auth) rotate(ctx context.Context, u *kit.User, s *kit.Session, now time.Time) (*Tokens, error) {
	w := withheld{realm: u.Realm, userID: u.ID, version: s.Version, counter: s.Counter, before: s.RotatedAt, at: now, until: s.Deadline}
	s.Counter++
	renew(ctx, s, now)
	tokens, err := a.reissue(ctx, u, s)
	if err != nil && s.Version > w.version && !errors.Is(err, errSwapLost.Cause) {
		a.withheld.note(s.ID, w)
	}
	return tokens, err
}

// reissue saves a changed session and returns its tokens. They are made first, so
// that a hook or a signer that fails leaves the old refresh token good.
func (a *Auth) reissue(ctx context.Context, u *kit.User, s *kit.Session) (*Tokens, error) {
	tokens, err := a.issue(ctx, u, s)
	if err != nil {
		return nil, err
	}
	if err := a.swapSession(ctx, u, s); err != nil {
		return nil, err
	}
	return tokens, nil
}

// swapSession saves s, unless it has changed since it was read.
func (a *Auth) swapSession(ctx context.Context, u *kit.User, s *kit.Session) error {
	s.Version++
	record, err := u.SealSession(s)
	if err == nil {
		err = a.updateSession(ctx, record, a.kit.Now())
	}
	if errors.Is(err, store.ErrConflict) {
		return errSwapLost
	}
	return kit.Outage(err)
}

// renew starts the session's sliding lifetime again, and notes where it was used.
func renew(ctx context.Context, s *kit.Session, now time.Time) {
	s.RotatedAt, s.ActiveAt, s.ExpiresAt = now, now, now.Add(s.RefreshTTL)
	if s.ExpiresAt.After(s.Deadline) {
		s.ExpiresAt = s.Deadline
	}
	if client := caller.From(ctx); client.IP.IsValid() || client.UserAgent != "" {
		s.IP, s.UserAgent = client.Address(), client.UserAgent
	}
}

// endReusedSession answers a spent token: two parties hold it, and neither can be
// told from the thief.
func (a *Auth) endReusedSession(ctx context.Context, u *kit.User, s *kit.Session) error {
	signals := []string{string(TokenReuse)}
	err := a.kit.Tx(context.WithoutCancel(ctx), func(ctx context.Context) error {
		if err := a.endSession(ctx, kit.Event{Type: "token.reused", User: u, SessionID: s.ID, Failed: true}); err != nil {
			return err
		}
		if chosen := among(signals, a.cfg.Suspicion.Challenge); len(chosen) > 0 {
			if err := a.suspect(u, chosen)(ctx); err != nil {
				return err
			}
		}
		return a.raise(ctx, u, s.ID, signals)
	})
	if errors.Is(err, autherr.ErrNotFound) {
		return nil
	}
	return err
}
