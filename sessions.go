package auth

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/caller"
	"github.com/lintel-auth/auth/internal/ident"
	"github.com/lintel-auth/auth/internal/kit"
	"github.com/lintel-auth/auth/store"
)

// Session is one sign-in on one device.
type Session struct {
	ID       string `json:"id"`
	DeviceID string `json:"device_id"`
	// TenantID is the tenant that was last made active.
	TenantID string `json:"tenant_id,omitempty"`
	// IP and UserAgent are those of the last sign-in or refresh.
	IP        string `json:"ip_address"`
	UserAgent string `json:"user_agent"`
	// Methods and AuthTime say how and when the user last proved who they are.
	Methods    []string  `json:"amr"`
	AuthTime   time.Time `json:"auth_time"`
	RememberMe bool      `json:"remember_me"`

	CreatedAt    time.Time `json:"created_at"`
	LastActiveAt time.Time `json:"last_active_at"`
	ExpiresAt    time.Time `json:"expires_at"`
	// Current marks, in [Account.Sessions], the session that asked.
	Current bool `json:"current"`
}

func publicSession(s *kit.Session) *Session {
	return &Session{
		ID: s.ID, DeviceID: s.DeviceID, TenantID: s.TenantID, IP: s.IP, UserAgent: s.UserAgent,
		Methods: slices.Clone(s.Methods), AuthTime: s.AuthTime, RememberMe: s.RememberMe,
		CreatedAt: s.CreatedAt, LastActiveAt: s.ActiveAt.UTC(), ExpiresAt: kit.SessionEnd(&s.Session).UTC(),
	}
}

// SessionList is a page of sessions, newest first.
type SessionList struct {
	Sessions   []*Session `json:"sessions"`
	NextCursor string     `json:"next_cursor,omitempty"`
}

// Sessions manages any user's sessions, with the host's authority.
type Sessions struct{ a *Auth }

// Sessions returns the calls on sessions.
func (a *Auth) Sessions() Sessions { return Sessions{a} }

// Start signs in a user whom the host has identified by its own means, which method
// names for the "amr" claim. It goes through the gate, so it may return [*MFARequired].
func (s Sessions) Start(ctx context.Context, userID, method string, d Device) (*Tokens, error) {
	if method == "" || method == kit.MethodMFA || method != ident.Clean(method, maxLocale) {
		return nil, kit.Invalid("method", "format", `Name the first factor, such as "saml".`)
	}
	u, err := s.a.user(ctx, userID)
	if err != nil {
		return nil, err
	}
	return s.a.gate(ctx, d.proof(u, method))
}

// List returns a page of the user's live sessions.
func (s Sessions) List(ctx context.Context, userID string, p Page) (*SessionList, error) {
	u, err := s.a.user(ctx, userID)
	if err != nil {
		return nil, err
	}
	return s.a.listSessions(ctx, u, p)
}

// Revoke ends one of the user's sessions, or returns autherr.ErrNotFound.
func (s Sessions) Revoke(ctx context.Context, userID, sessionID string) error {
	u, err := s.a.user(ctx, userID)
	if err != nil {
		return err
	}
	return s.a.endSession(caller.AsHost(ctx), kit.Event{Type: "session.revoked", User: u, SessionID: sessionID})
}

// RevokeAll ends every session in the context's realm, as after a breach. It writes once
// for each user, a batch at a time. After an error, call it again.
func (s Sessions) RevokeAll(ctx context.Context) error {
	const batch = 100
	k := s.a.kit
	for q := (store.UserQuery{Realm: realmOf(ctx), Limit: batch}); ; {
		users, err := k.Store.Users.List(ctx, q)
		if err != nil || len(users) == 0 {
			return kit.Outage(err)
		}
		err = k.Tx(ctx, func(ctx context.Context) error {
			for _, u := range users {
				if err := s.a.Users().SignOut(ctx, u.ID); err != nil && !errors.Is(err, autherr.ErrNotFound) {
					return err
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
		q.After = users[len(users)-1].ID
	}
}

func (a *Auth) listSessions(ctx context.Context, u *kit.User, p Page) (*SessionList, error) {
	size, err := kit.PageSize(p.Cursor, p.Limit)
	if err != nil {
		return nil, err
	}
	list := &SessionList{Sessions: []*Session{}}
	// Ended sessions can linger in the store, so one page here may take several there.
	for q := (store.SessionQuery{UserID: u.ID, Before: p.Cursor, Limit: size + 1, Now: a.kit.Now()}); ; {
		records, err := a.kit.Store.Tokens.List(ctx, q)
		if err != nil {
			return nil, kit.Outage(err)
		}
		for _, r := range records {
			if q.Before = r.ID; !kit.Live(&u.User, &r, q.Now) {
				continue
			}
			if len(list.Sessions) == size {
				list.NextCursor = list.Sessions[size-1].ID
				return list, nil
			}
			s, err := u.OpenSession(r)
			if err != nil {
				return nil, err
			}
			list.Sessions = append(list.Sessions, publicSession(s))
		}
		if len(records) < q.Limit {
			return list, nil
		}
	}
}

// liveRecords reads a session and its user, still sealed. A session that is not
// live in this realm is ErrInvalidToken.
func (a *Auth) liveRecords(ctx context.Context, realm, userID, sessionID string, now time.Time) (u store.User, s store.Session, err error) {
	u, s, err = a.readSession(ctx, userID, sessionID, now)
	if err == nil && (u.Realm != realm || !kit.Live(&u, &s, now)) {
		err = autherr.ErrInvalidToken
	}
	return u, s, kit.Missing(err, autherr.ErrInvalidToken)
}

// liveSession is liveRecords, opened.
func (a *Auth) liveSession(ctx context.Context, realm, userID, sessionID string) (*kit.User, *kit.Session, error) {
	user, session, err := a.liveRecords(ctx, realm, userID, sessionID, a.kit.Now())
	if err != nil {
		return nil, nil, err
	}
	u, err := a.kit.OpenUser(user)
	if err != nil {
		return nil, nil, err
	}
	s, err := u.OpenSession(session)
	return u, s, err
}

var errNoSession = autherr.ErrNotFound.WithMessage("There is no such session.")

// endSession ends the session that e names, and records e.
func (a *Auth) endSession(ctx context.Context, e kit.Event) error {
	if !kit.IsID(e.SessionID) {
		return errNoSession
	}
	return a.kit.Tx(ctx, func(ctx context.Context) error {
		if err := a.kit.Store.Tokens.Delete(ctx, e.User.ID, e.SessionID, a.kit.Now()); err != nil {
			return kit.Missing(err, errNoSession)
		}
		if err := a.kit.Revoke(ctx, e.SessionID); err != nil {
			return err
		}
		return a.kit.Record(ctx, e)
	})
}
