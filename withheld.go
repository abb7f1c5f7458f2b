package auth

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/kit"
)

// maxWithheld bounds what a node remembers. Beyond it, the grace window alone covers a retry.
const maxWithheld = 50_000

// withheld is a rotation whose write may have landed though the store gave an error. Its
// successor went to no one, so the client still holds the token before it.
type withheld struct {
	realm, userID string
	// version, counter and before are the session's Version, Counter and RotatedAt until then.
	version int64
	counter uint64
	before  time.Time
	// at is the RotatedAt that was written, and until the session's deadline.
	at, until time.Time
}

// withheldRotations has them by session.
type withheldRotations struct {
	mu   sync.Mutex
	byID map[string]withheld
}

func (ws *withheldRotations) note(sessionID string, w withheld) {
	ws.mu.Lock()
	defer ws.mu.Unlock()
	if ws.byID == nil {
		ws.byID = map[string]withheld{}
	}
	if len(ws.byID) < maxWithheld {
		ws.byID[sessionID] = w
	}
}

// heldSession is liveSession for the holder of a refresh token, whose rotation is undone
// first if it was withheld.
func (a *Auth) heldSession(ctx context.Context, t refreshToken) (*kit.User, *kit.Session, error) {
	if err := a.undoWithheld(ctx, t.sessionID); err != nil {
		return nil, nil, err
	}
	return a.liveSession(ctx, realmOf(ctx), t.userID, t.sessionID)
}

func (a *Auth) undoWithheld(ctx context.Context, sessionID string) error {
	ws := &a.withheld
	ws.mu.Lock()
	w, ok := ws.byID[sessionID]
	ws.mu.Unlock()
	if !ok {
		return nil
	}
	_, err := retrySwap(func(bool) (*Tokens, error) {
		u, s, err := a.liveSession(ctx, w.realm, w.userID, sessionID)
		switch {
		case err != nil:
			return nil, err
		case s.Counter == w.counter+1 && s.RotatedAt.Equal(w.at):
			s.Counter, s.RotatedAt = w.counter, w.before
		case s.Version != w.version:
			return nil, nil // someone else has moved it on
		}
		// If the write has not landed, the new version keeps it from landing later.
		return nil, a.swapSession(ctx, u, s)
	})
	if errors.Is(err, autherr.ErrUnavailable) && a.kit.Now().Before(w.until) {
		return err
	}
	ws.mu.Lock()
	defer ws.mu.Unlock()
	if ws.byID[sessionID] == w {
		delete(ws.byID, sessionID)
	}
	return nil
}

// makeAmends undoes what an outage left in the store, so that other nodes see it undone too.
func (a *Auth) makeAmends(ctx context.Context) error {
	a.withheld.mu.Lock()
	sessions := slices.Collect(maps.Keys(a.withheld.byID))
	a.withheld.mu.Unlock()
	for _, id := range sessions {
		if err := a.undoWithheld(ctx, id); err != nil {
			return err
		}
	}
	return a.kit.Limiter.Repay(ctx)
}
