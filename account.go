package auth

import (
	"context"
	"errors"
	"time"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/caller"
	"github.com/lintel-auth/auth/internal/kit"
	"github.com/lintel-auth/auth/token"
)

// Account is what a signed-in user may do to their own account. Each call that
// changes something first asks the store whether the session is still live.
type Account struct {
	a      *Auth
	claims *token.Claims
	// setup admits a token that is good for enrolment alone.
	setup bool
}

// Account acts as the user whom these claims, from a guard or [Auth.Verify], name.
func (a *Auth) Account(claims *token.Claims) Account { return Account{a: a, claims: claims} }

func (ac Account) duringSetup() Account {
	ac.setup = true
	return ac
}

func (ac Account) check() error {
	switch {
	case ac.claims == nil:
		return autherr.ErrNoToken
	case ac.claims.Type == token.Setup && !ac.setup:
		return autherr.ErrMFAEnrollmentRequired
	case ac.claims.Type != token.Access && ac.claims.Type != token.Setup:
		return autherr.ErrInvalidToken
	}
	return nil
}

// user trusts the guard's verdict, which is enough for a read.
func (ac Account) user(ctx context.Context) (*kit.User, error) {
	if err := ac.check(); err != nil {
		return nil, err
	}
	u, err := ac.a.kit.User(ctx, ac.claims.Realm, ac.claims.Subject)
	return u, kit.Missing(err, autherr.ErrInvalidToken)
}

// open is inspect for a call that may hash, send or record, which it counts. It counts by
// session, or a thief could keep the owner from putting them out.
func (ac Account) open(ctx context.Context) (context.Context, kit.SignedIn, error) {
	ctx, me, err := ac.inspect(ctx)
	if err == nil {
		err = ac.a.kit.Limiter.Allow(ctx, ac.a.counterKey("change", me.Session.ID), ac.a.cfg.rules.changes)
	}
	return ctx, me, err
}

// inspect asks the store, and returns a context in the token's realm.
func (ac Account) inspect(ctx context.Context) (context.Context, kit.SignedIn, error) {
	if err := ac.check(); err != nil {
		return nil, kit.SignedIn{}, err
	}
	client := caller.From(ctx)
	client.Realm = ac.claims.Realm
	u, s, err := ac.a.liveSession(ctx, client.Realm, ac.claims.Subject, ac.claims.SessionID)
	if err == nil && ac.claims.AuthTime < s.AuthTime.Unix() {
		// A token that was stolen earlier must gain nothing when its owner re-authenticates.
		s.AuthTime, s.Methods = time.Unix(ac.claims.AuthTime, 0), u.Standing(ac.claims.Methods)
	}
	return caller.With(ctx, client), kit.SignedIn{User: u, Session: s}, err
}

// changeSelf applies a user's own change, unless their session ended meanwhile.
func (a *Auth) changeSelf(ctx context.Context, me kit.SignedIn, e kit.Event, change func(*kit.User) error) (*kit.User, error) {
	e.SessionID = me.Session.ID
	u, err := a.changeUser(ctx, me.User.Realm, me.User.ID, e, func(u *kit.User) error {
		if !kit.Live(&u.User, &me.Session.Session, a.kit.Now()) {
			return autherr.ErrInvalidToken
		}
		return change(u)
	})
	if errors.Is(err, autherr.ErrNotFound) {
		return nil, autherr.ErrInvalidToken
	}
	return u, err
}

// Get returns the user.
func (ac Account) Get(ctx context.Context) (*User, error) {
	u, err := ac.duringSetup().user(ctx)
	if err != nil {
		return nil, err
	}
	return ac.a.holderOf(u, ac.claims), nil
}

// holderOf is the user with the active tenant of their token.
func (a *Auth) holderOf(u *kit.User, c *token.Claims) *User {
	me := a.publicUser(u)
	if c.TenantID != "" {
		me.Tenant = &ActiveTenant{c.TenantID, c.TenantRole, a.cfg.Roles.Tenant.For(c.TenantRole).Permissions()}
	}
	return me
}

// refuseUnverified sends a user who has verified since to refresh. Verifying does not
// itself make tokens stale, as it only adds to what they may do.
func (a *Auth) refuseUnverified(ctx context.Context, c *token.Claims) error {
	switch u, err := a.Account(c).user(ctx); {
	case err != nil:
		return err
	case u.EmailVerified:
		return autherr.ErrTokenStale
	}
	return autherr.ErrEmailNotVerified
}

// UpdateProfile changes the fields that p sets. Changing the username is sensitive, and
// makes the user's access tokens stale, since they carry it.
func (ac Account) UpdateProfile(ctx context.Context, p Profile) (*User, error) {
	ctx, me, err := ac.open(ctx)
	if err != nil {
		return nil, err
	}
	var unproved error
	if p.Username != nil {
		unproved = ac.a.checkRecent(ctx, me)
	}
	u, err := ac.a.changeSelf(ctx, me, kit.Event{Type: "user.updated"}, func(u *kit.User) error {
		var v kit.Violations
		before := u.Username
		ac.a.applyProfile(&v, u, p)
		if p.Username != nil && *p.Username == "" && u.Email == "" && u.Phone == "" {
			v.Add("username", "required", "The account has no other way to sign in.")
		}
		if err := v.Err(); err != nil || u.Username == before {
			return err
		}
		u.ClaimsVersion++
		return unproved
	})
	if err != nil {
		return nil, err
	}
	return ac.a.publicUser(u), nil
}

// Sessions returns a page of the user's live sessions.
func (ac Account) Sessions(ctx context.Context, p Page) (*SessionList, error) {
	u, err := ac.user(ctx)
	if err != nil {
		return nil, err
	}
	list, err := ac.a.listSessions(ctx, u, p)
	if err != nil {
		return nil, err
	}
	for _, s := range list.Sessions {
		s.Current = s.ID == ac.claims.SessionID
	}
	return list, nil
}

// RevokeSession ends one of the user's sessions, or returns autherr.ErrNotFound. Ending
// any but the caller's own is sensitive, so that a thief cannot shut the owner out.
func (ac Account) RevokeSession(ctx context.Context, id string) error {
	ctx, me, err := ac.open(ctx)
	if err == nil && id != me.Session.ID {
		err = ac.a.checkRecent(ctx, me)
	}
	if err != nil {
		return err
	}
	return ac.a.endSession(ctx, kit.Event{Type: "session.revoked", User: me.User, SessionID: id})
}
