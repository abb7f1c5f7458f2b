package auth

import (
	"context"
	"errors"
	"time"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/caller"
	"github.com/lintel-auth/auth/internal/kit"
	"github.com/lintel-auth/auth/internal/limit"
	"github.com/lintel-auth/auth/internal/revoke"
	"github.com/lintel-auth/auth/token"
)

// Logout names a session by either of its tokens. If both are given and belong to
// different sessions, both end.
type Logout struct {
	// AccessToken may have expired, unless AllDevices rests on it.
	AccessToken  string `json:"-"`
	RefreshToken string `json:"refresh_token"`
	// AllDevices ends every session of the user, and needs a session that is live.
	AllDevices bool `json:"logout_all_devices"`
}

// Logout ends a session. Ending one that has already ended is not an error. A refresh
// token that was spent before the grace window is reuse, and ends only its own session.
func (a *Auth) Logout(ctx context.Context, l Logout) error {
	sessions, err := a.namedSessions(ctx, l)
	if err != nil {
		return err
	}
	for _, named := range sessions {
		u, s, err := a.heldSession(ctx, named.refreshToken)
		switch {
		case err == nil && !named.byAccess && a.spent(named.refreshToken, s):
			err = a.endReusedSession(ctx, u, s)
		case err == nil && l.AllDevices && named.expired:
			return autherr.ErrTokenExpired
		case err == nil && l.AllDevices:
			_, err = a.changeSelf(ctx, kit.SignedIn{User: u, Session: s}, kit.Event{Type: "logout.all"}, func(u *kit.User) error {
				u.End(kit.SignOutAll, "")
				return nil
			})
			return err
		case err == nil:
			err = a.endSession(ctx, kit.Event{Type: "logout", User: u, SessionID: s.ID})
		}
		if errors.Is(err, autherr.ErrInvalidToken) || errors.Is(err, autherr.ErrNotFound) {
			err = a.announceEnded(ctx, named.sessionID)
		}
		if err != nil {
			return err
		}
	}
	if l.AllDevices {
		// Success would tell the user that their other devices were signed out.
		return autherr.ErrInvalidToken
	}
	return nil
}

// burier is a token store that can lose a session and get it back, as Redis does from a snapshot.
type burier interface {
	Bury(ctx context.Context, sessionID string, until time.Time) error
}

// announceEnded covers a session that a store has lost, as Redis may, while some
// node still has its token cached. Repeats are spared the write.
func (a *Auth) announceEnded(ctx context.Context, sessionID string) error {
	if tokens, ok := a.kit.Store.Tokens.(burier); ok {
		// The session's own deadline was lost with it.
		if err := tokens.Bury(ctx, sessionID, a.kit.Now().Add(a.cfg.Sessions.Lifetime.Absolute)); err != nil {
			return kit.Outage(err)
		}
	}
	try, err := a.kit.Limiter.Begin(ctx, a.counterKey("ended", sessionID), limit.Rule{Count: 1, Window: revoke.MaxAge})
	if errors.Is(err, autherr.ErrRateLimited) {
		a.kit.Feed.Cache.Evict(sessionID)
		return a.kit.AwaitRevocation(ctx)
	} else if err != nil {
		return err
	}
	defer try.Refund(ctx)
	if err := a.kit.Revoke(ctx, sessionID); err != nil {
		return err
	}
	try.Fail()
	return nil
}

// namedSession is a session as a token names it. An access token gives no counter.
type namedSession struct {
	refreshToken
	byAccess, expired bool
}

// namedSessions returns the sessions of those tokens that are authentic.
func (a *Auth) namedSessions(ctx context.Context, l Logout) (named []namedSession, err error) {
	if l.AccessToken == "" && l.RefreshToken == "" {
		return nil, autherr.ErrNoToken
	}
	realm := realmOf(ctx)
	if t, ok := parseRefreshToken(&a.kit.Keys.Proof, realm, l.RefreshToken); ok {
		named = append(named, namedSession{refreshToken: t})
	}
	want := a.expect(token.Request{Realm: realm, Type: token.Setup}, a.kit.Now())
	want.Leeway = 100 * 365 * day
	c, err := a.parse(ctx, l.AccessToken, want)
	if err != nil && named == nil {
		return nil, err
	} else if err != nil {
		return named, nil
	}
	expired := a.expect(token.Request{Realm: realm, Type: token.Setup}, a.kit.Now()).Check(c) != nil
	byAccess := namedSession{refreshToken{userID: c.Subject, sessionID: c.SessionID}, true, expired}
	switch {
	case named == nil || named[0].sessionID != c.SessionID:
		named = append(named, byAccess)
	case l.AllDevices && !expired:
		named[0] = byAccess // it is enough, whatever a thief has done with the refresh token
	}
	return named, nil
}

// endReplaced ends the session whose cookies a sign-in overwrites. Its user could no
// longer log out of it, and a copy of its token would live on.
func (a *Auth) endReplaced(ctx context.Context) {
	held := caller.From(ctx).Held
	if held == "" {
		return
	}
	if err := a.Logout(context.WithoutCancel(ctx), Logout{RefreshToken: held}); err != nil && !errors.Is(err, autherr.ErrInvalidToken) {
		a.kit.Log.WarnContext(ctx, "lintel: a session that a sign-in replaced was left to expire", "error", err)
	}
}
