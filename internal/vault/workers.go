package vault

import (
	"context"
	"sync"
	"time"
)

// Workers tracks background goroutines.
type Workers struct {
	mu      sync.Mutex
	cancels []context.CancelFunc
	stopped bool
	running sync.WaitGroup
}

// Go runs fn until it returns. Its context ends when Stop is called.
func (w *Workers) Go(fn func(ctx context.Context)) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.stopped {
		return
	}
	ctx, cancel := context.WithCancel(context.Background())
	w.cancels = append(w.cancels, cancel)
	w.running.Go(func() { fn(ctx) })
}

// Stop ends every goroutine and waits for them.
func (w *Workers) Stop() {
	w.mu.Lock()
	w.stopped = true
	for _, cancel := range w.cancels {
		cancel()
	}
	w.mu.Unlock()
	w.running.Wait()
}

// Every runs a job at an interval. It logs when the job starts to fail and when
// it recovers, so that a long outage does not flood the log.
func (k *DB) Every(interval time.Duration, name string, job func(ctx context.Context) error) {
	k.Go(func(ctx context.Context) {
		ticker := time.NewTicker(interval)
		defer ticker.Stop()
		for failing := false; ; {
			select {
			case <-ctx.Done():
				return
			case <-ticker.C:
			}
			err := job(ctx)
			switch {
			case ctx.Err() != nil:
				return
			case err != nil && !failing:
				k.Log.WarnContext(ctx, "lintel: background job is failing", "job", name, "error", err)
			case err == nil && failing:
				k.Log.InfoContext(ctx, "lintel: background job has recovered", "job", name)
			}
			failing = err != nil
		}
	})
}
