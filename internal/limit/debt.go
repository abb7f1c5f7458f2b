package limit

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"
)

// maxDebts bounds the keys that a node remembers. Beyond it a count stands until its window ends.
const maxDebts = 10_000

// debt is tries that were not failures, but that the store was not there to take back.
type debt struct {
	tries int
	// until is when their counter ends. A later one holds other tries.
	until time.Time
}

func (l *Limiter) owe(key string, d debt) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if old, ok := l.owed[key]; ok && l.now().Before(old.until) {
		d.tries += old.tries
	} else if !ok && len(l.owed) >= maxDebts {
		return
	}
	l.owed[key] = d
}

func (l *Limiter) repay(ctx context.Context, key string) error {
	l.mu.Lock()
	d := l.owed[key]
	delete(l.owed, key)
	l.mu.Unlock()
	for ; d.tries > 0 && l.now().Before(d.until); d.tries-- {
		// A client that hangs up must not make one refund look failed, and so count twice.
		if err := l.counters.Refund(context.WithoutCancel(ctx), key, l.now()); err != nil {
			l.owe(key, d)
			return err
		}
	}
	return nil
}

// Repay takes back the tries that an outage left counted, so that other nodes see that too.
func (l *Limiter) Repay(ctx context.Context) error {
	l.mu.Lock()
	keys := slices.Collect(maps.Keys(l.owed))
	l.mu.Unlock()
	for _, key := range keys {
		if err := cmp.Or(ctx.Err(), l.repay(ctx, key)); err != nil {
			return err
		}
	}
	return nil
}
