// Package callback is the one way in which the host's code is called, so that none of it
// can stop a node.
package callback

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime"
	"runtime/debug"
	"time"
)

const (
	// DefaultTimeout is that of a Runner which names none.
	DefaultTimeout = 10 * time.Second
	// grace is how long a callback has to notice that its context has ended.
	grace = 500 * time.Millisecond
)

// ErrAbandoned means that a callback outlived its context and is still running. What it
// was lent, such as a transaction, must not be used again.
var ErrAbandoned = errors.New("it ignores its context and was left running")

// Panic is the error of a callback that panicked or ended its goroutine.
type Panic struct{ Value any }

// Error quotes only the runtime's own messages, since the host's may hold personal data.
func (p *Panic) Error() string {
	if e, ok := p.Value.(runtime.Error); ok {
		return "it panicked: " + e.Error()
	}
	return fmt.Sprintf("it panicked with a %T", p.Value)
}

// Runner calls callbacks. The zero value is ready for use.
type Runner struct {
	Timeout time.Duration
	// Log, if set, is told of panics and of callbacks that run out of time.
	Log *slog.Logger
	// Hint, if set, may name the likely reason why a callback ran out of time.
	Hint func(context.Context) string
}

// Do is [Get] for a callback that returns only an error.
func (r Runner) Do(ctx context.Context, name string, fn func(context.Context) error) error {
	_, err := Get(ctx, r, name, func(ctx context.Context) (struct{}, error) { return struct{}{}, fn(ctx) })
	return err
}

// Get calls fn with a deadline, and returns soon after that whatever fn does. fn may then
// still be running, so it must hand over its results only by returning them.
func Get[T any](ctx context.Context, r Runner, name string, fn func(context.Context) (T, error)) (T, error) {
	type result struct {
		value T
		err   error
	}
	timeout, done := cmp.Or(r.Timeout, DefaultTimeout), make(chan result, 1)
	bounded, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	go func() {
		var out result
		returned := false
		defer func() {
			if !returned {
				out.err = fmt.Errorf("%s: %w", name, &Panic{recover()})
				r.log(ctx, "lintel: a callback panicked", "error", out.err, "stack", string(debug.Stack()))
			}
			done <- out
		}()
		out.value, out.err = fn(bounded)
		returned = true
	}()

	var out result
	select {
	case out = <-done:
	case <-bounded.Done():
		select {
		case out = <-done:
		case <-time.After(grace):
			out.err = fmt.Errorf("%s: %w: %w", name, bounded.Err(), ErrAbandoned)
		}
	}
	if out.err != nil && bounded.Err() != nil && ctx.Err() == nil {
		facts := []any{"callback", name, "timeout", timeout}
		if r.Hint != nil && r.Hint(ctx) != "" {
			facts = append(facts, "likely_cause", r.Hint(ctx))
		}
		r.log(ctx, "lintel: a callback ran out of time", facts...)
	}
	return out.value, out.err
}

func (r Runner) log(ctx context.Context, message string, facts ...any) {
	if r.Log != nil {
		r.Log.ErrorContext(ctx, message, facts...)
	}
}

// Wrap returns hook as called through r, or nil for nil.
func Wrap[A any](r Runner, name string, hook func(context.Context, A) error) func(context.Context, A) error {
	if hook == nil {
		return nil
	}
	return func(ctx context.Context, a A) error {
		return r.Do(ctx, name, func(ctx context.Context) error { return hook(ctx, a) })
	}
}

// WrapValue is [Wrap] for a hook that returns a value.
func WrapValue[A, T any](r Runner, name string, hook func(context.Context, A) (T, error)) func(context.Context, A) (T, error) {
	if hook == nil {
		return nil
	}
	return func(ctx context.Context, a A) (T, error) {
		return Get(ctx, r, name, func(ctx context.Context) (T, error) { return hook(ctx, a) })
	}
}

// Failed reports whether err says that a callback broke, rather than what it returned.
func Failed(err error) bool {
	_, panicked := errors.AsType[*Panic](err)
	return panicked || errors.Is(err, ErrAbandoned)
}
