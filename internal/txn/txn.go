// Package txn lets an adapter say that a transaction has joined one which the host began
// on the store itself, so that what must follow the commit waits for the real one.
package txn

import (
	"context"
	"sync"
)

// Outer is a store's outermost transaction.
type Outer struct {
	mu      sync.Mutex
	waiting []func(ctx context.Context, committed bool)
}

type key struct{}

// Join returns the context of a transaction that has joined o, or with nil none.
func Join(ctx context.Context, o *Outer) context.Context { return context.WithValue(ctx, key{}, o) }

// Joined is the reverse of Join.
func Joined(ctx context.Context) *Outer {
	o, _ := ctx.Value(key{}).(*Outer)
	return o
}

// OnEnd has End call fn.
func (o *Outer) OnEnd(fn func(ctx context.Context, committed bool)) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.waiting = append(o.waiting, fn)
}

// End runs what waits, and returns err, the transaction's outcome. ctx is outside it.
func (o *Outer) End(ctx context.Context, err error) error {
	o.mu.Lock()
	waiting := o.waiting
	o.mu.Unlock()
	for _, fn := range waiting {
		fn(ctx, err == nil)
	}
	return err
}

type patientKey struct{}

// Patient marks the taking of a lock that may be held while the host's code runs, so that
// the store does not take a silent holder for a frozen one.
func Patient(ctx context.Context) context.Context { return context.WithValue(ctx, patientKey{}, true) }

// IsPatient is the reverse of Patient.
func IsPatient(ctx context.Context) bool { return ctx.Value(patientKey{}) != nil }
