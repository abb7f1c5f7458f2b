package rig

import (
	"context"
	"errors"
	"net/netip"
	"sync"
	"testing"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/core"
	"github.com/lintel-auth/auth/store"
	"github.com/lintel-auth/auth/token"
)

// Must returns v, or panics, which fails the test at the line that called it.
func Must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// Err drops a call's result.
func Err[T any](_ T, err error) error { return err }

// Is fails the test unless err is want, which may be nil.
func Is(tb testing.TB, err, want error) {
	tb.Helper()
	if !errors.Is(err, want) {
		tb.Fatalf("got error %v, want %v", err, want)
	}
}

// Equal fails the test unless got is want.
func Equal[T comparable](tb testing.TB, got, want T) {
	tb.Helper()
	if got != want {
		tb.Fatalf("got %+v, want %+v", got, want)
	}
}

// Race runs n calls at once, and counts their outcomes by error code ("" is success).
func Race(n int, call func(i int) error) map[string]int {
	errs, start := make([]error, n), make(chan struct{})
	var wg sync.WaitGroup
	for i := range n {
		wg.Go(func() {
			<-start
			errs[i] = call(i)
		})
	}
	close(start)
	wg.Wait()
	outcomes := map[string]int{}
	for _, err := range errs {
		if err == nil {
			outcomes[""]++
		} else {
			outcomes[autherr.From(err).Code]++
		}
	}
	return outcomes
}

// From returns a context for a client at this address.
func (r *Rig) From(ip string) context.Context {
	return auth.WithClient(r.Ctx, auth.Client{IP: netip.MustParseAddr(ip)})
}

// In returns a context in this realm.
func (r *Rig) In(realm string) context.Context {
	return auth.WithClient(r.Ctx, auth.Client{Realm: realm})
}

// SignUp registers the address with [Password].
func (r *Rig) SignUp(email string) *auth.Tokens {
	return Must(r.Register(r.Ctx, auth.Registration{Email: email, Password: Password})).Tokens
}

// SignIn logs the address in with [Password].
func (r *Rig) SignIn(email string) *auth.Tokens {
	return Must(r.Login(r.Ctx, auth.Login{Email: email, Password: Password}))
}

// Try logs in and returns only the error.
func (r *Rig) Try(email, password string) error {
	return Err(r.Login(r.Ctx, auth.Login{Email: email, Password: password}))
}

// Renew refreshes.
func (r *Rig) Renew(t *auth.Tokens) (*auth.Tokens, error) {
	return r.Refresh(r.In(t.User.Realm), auth.Refresh{RefreshToken: t.RefreshToken})
}

// Check verifies the access token.
func (r *Rig) Check(t *auth.Tokens) error {
	return Err(r.Verify(r.Ctx, token.Request{Token: t.AccessToken, Realm: t.User.Realm}))
}

// Claims returns the claims of an access token that must be good.
func (r *Rig) Claims(t *auth.Tokens) *token.Claims {
	return Must(r.Verify(r.Ctx, token.Request{Token: t.AccessToken, Realm: t.User.Realm}))
}

// As acts as the holder of the tokens.
func (r *Rig) As(t *auth.Tokens) auth.Account {
	return r.Account(Must(r.Verify(r.Ctx, token.Request{Token: t.AccessToken, Realm: t.User.Realm, Type: token.Setup})))
}

// Poll reads the revocation feed now, as the node does by itself several times a second.
func (r *Rig) Poll() error { return core.Of(r.Auth).Feed.Poll(r.Ctx) }

// Events returns the unnamed realm's events of these types (or all), newest first.
func (r *Rig) Events(types ...string) []store.Event {
	return Must(r.Backend.Store.Events.List(r.Ctx, store.EventQuery{Types: types, Limit: 10_000}))
}
