package rig

import (
	"errors"
	"strings"
	"sync"
	"sync/atomic"
)

// ErrDown is what a broken store returns.
var ErrDown = errors.New("the store is down")

// Faults stands between a node and its store. Calls have names like "Users.Get".
type Faults struct {
	hook atomic.Pointer[func(call string) error]
}

// Before runs hook ahead of every call, and fails the call if it fails.
func (f *Faults) Before(hook func(call string) error) { f.hook.Store(&hook) }

// Break fails the calls whose names start with prefix; "" fails all.
func (f *Faults) Break(prefix string) {
	f.Before(func(call string) error {
		if strings.HasPrefix(call, prefix) {
			return ErrDown
		}
		return nil
	})
}

// Once runs fn just before the next such call, to stage a race.
func (f *Faults) Once(call string, fn func()) {
	var done atomic.Bool
	f.Before(func(c string) error {
		if c == call && !done.Swap(true) {
			fn()
		}
		return nil
	})
}

// Count returns a function that says how often a call has been made since.
func (f *Faults) Count() func(call string) int {
	var mu sync.Mutex
	counts := map[string]int{}
	f.Before(func(call string) error {
		mu.Lock()
		defer mu.Unlock()
		counts[call]++
		return nil
	})
	return func(call string) int {
		mu.Lock()
		defer mu.Unlock()
		return counts[call]
	}
}

// Mend removes the hook.
func (f *Faults) Mend() { f.hook.Store(nil) }

func (f *Faults) do(call string, fn func() error) error {
	if hook := f.hook.Load(); hook != nil {
		if err := (*hook)(call); err != nil {
			return err
		}
	}
	return fn()
}

func get[T any](f *Faults, call string, fn func() (T, error)) (v T, err error) {
	err = f.do(call, func() error {
		v, err = fn()
		return err
	})
	return v, err
}
