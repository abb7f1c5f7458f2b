package token

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/lintel-auth/auth/internal/callback"
)

const (
	// retryGap spaces out renewals while there is no token, or it is refused.
	retryGap = time.Second
	// earlyGap spaces out failing renewals while the token is still good.
	earlyGap = 10 * time.Second
	// renewTimeout bounds a call of the source, and a wait for someone else's.
	renewTimeout = 10 * time.Second
)

// renewer holds a service token, and has one renewal under way at most.
type renewer struct {
	source Source

	mu        sync.Mutex
	token     string
	renewAt   time.Time
	expiresAt time.Time
	refusedAt time.Time // when a renewal that a 401 caused last ended
	failedAt  time.Time
	err       error         // of that failure
	renewing  chan struct{} // nil, or closed when the renewal ends
}

// current returns the token to send. It tries to replace the refused one.
func (r *renewer) current(ctx context.Context, refused string) (string, error) {
	for {
		r.mu.Lock()
		token, err := r.held(refused)
		if token != "" || err != nil {
			r.mu.Unlock()
			return token, err
		}
		done := r.renewing
		if done == nil {
			r.renewing = make(chan struct{})
			r.mu.Unlock()
			// With the caller's context, which may hold a transaction that the source must join.
			return r.renew(ctx, refused != "")
		}
		r.mu.Unlock()
		select {
		case <-done:
		case <-ctx.Done():
			return "", ctx.Err()
		case <-time.After(renewTimeout):
			return "", context.DeadlineExceeded
		}
	}
}

// held answers from what is known, or returns nothing if that takes a renewal.
func (r *renewer) held(refused string) (string, error) {
	now := time.Now()
	switch good := !reached(now, r.expiresAt); {
	case good && r.token != refused:
		if r.renewing == nil && reached(now, r.renewAt) {
			r.renewing = make(chan struct{})
			// This outlives the request, so it takes nothing from its context.
			go func() { _, _ = r.renew(context.Background(), false) }()
		}
		return r.token, nil
	case good && now.Sub(r.refusedAt) < retryGap:
		return r.token, nil
	case now.Sub(r.failedAt) < retryGap:
		return "", r.err
	}
	return "", nil
}

// renew is called by whoever set r.renewing.
func (r *renewer) renew(ctx context.Context, refused bool) (string, error) {
	defer func() {
		r.mu.Lock()
		defer r.mu.Unlock()
		close(r.renewing)
		r.renewing = nil
	}()
	began := time.Now()
	issued, err := callback.Get(ctx, callback.Runner{Timeout: renewTimeout}, "token.Source", r.source)
	if err != nil && ctx.Err() != nil {
		return "", err // one caller's impatience is no answer for the others
	}
	now, life := time.Now(), time.Duration(issued.ExpiresIn)*time.Second
	// The issuer rounds times down to the second.
	expiresAt := began.Add(life - min(time.Second, life/8))
	if err == nil && (issued.AccessToken == "" || reached(now, expiresAt)) {
		err = errors.New("the source gave no token, or an expired one")
	}

	r.mu.Lock()
	defer r.mu.Unlock()
	if refused {
		r.refusedAt = now
	}
	if err != nil {
		r.failedAt, r.err, r.renewAt = now, err, now.Add(earlyGap)
		return "", err
	}
	r.token, r.renewAt, r.expiresAt = issued.AccessToken, began.Add(life/4*3), expiresAt
	r.failedAt, r.err = time.Time{}, nil
	return r.token, nil
}

// reached asks both clocks, since the monotonic one stops while a machine sleeps.
func reached(now, t time.Time) bool { return !now.Before(t) || !now.Round(0).Before(t) }
