// Package prometheus publishes Lintel's metrics on the host's registry.
// docs/metrics.md lists them.
//
// Counters are this node's own, and cost a scrape no store read. The active users and
// the event log's status come from the store: they are read on demand, cached, and left out
// while it is down. No label's value comes from a request.
package prometheus

import (
	"cmp"
	"context"
	"fmt"
	"time"

	prom "github.com/prometheus/client_golang/prometheus"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/internal/core"
	"github.com/lintel-auth/auth/internal/provider"
)

// Config configures the metrics.
type Config struct {
	// ActiveWindow is how long after a sign-in a user counts as active. Default 24 hours.
	ActiveWindow time.Duration
}

// patience is how long a scrape waits for the store. The read goes on, for the next one.
const patience = 2 * time.Second

// Register adds a's metrics to registry. To register several, give each a label with
// the client's WrapRegistererWith. Closing a stops all that this starts.
func Register(registry prom.Registerer, a *auth.Auth, cfg Config) error {
	m := provider.Mistakes{Adapter: "prometheus"}
	m.Need(registry != nil && a != nil, "the registry and the Auth must not be nil")
	m.Need(cfg.ActiveWindow >= 0, "ActiveWindow cannot be negative")
	if err := m.Err(); err != nil {
		return err
	}
	k, window := core.Of(a).DB, cmp.Or(cfg.ActiveWindow, 24*time.Hour)
	c := &collector{
		auth: a, metrics: newMetrics(),
		log: newReading(k, "event log", 5*time.Second, 5*time.Second, func(ctx context.Context) (*auth.AuditStatus, error) {
			return a.Audit().Status(ctx)
		}),
		active: newReading(k, "active users", time.Minute, 30*time.Second, func(ctx context.Context) (int, error) {
			return a.Audit().ActiveUsers(ctx, window)
		}),
	}
	if err := registry.Register(c); err != nil {
		return fmt.Errorf("prometheus: %w", err)
	}
	k.Go(c.log.serve)
	k.Go(c.active.serve)
	return nil
}

type collector struct {
	auth    *auth.Auth
	metrics []metric
	log     *reading[*auth.AuditStatus]
	active  *reading[int]
}

func (c *collector) Describe(out chan<- *prom.Desc) {
	for _, m := range c.metrics {
		out <- m.desc
	}
}

func (c *collector) Collect(out chan<- prom.Metric) {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	for _, done := range []<-chan struct{}{c.log.refresh(), c.active.refresh()} {
		select {
		case <-done:
		case <-ctx.Done():
		}
	}
	s := snapshot{Stats: c.auth.Stats()}
	s.log, _ = c.log.latest()
	s.active, s.activeKnown = c.active.latest()
	for _, m := range c.metrics {
		for label, value := range m.values(&s) {
			var labels []string
			if m.labelled {
				labels = []string{label}
			}
			sample, err := prom.NewConstMetric(m.desc, m.kind, value, labels...)
			if err != nil {
				sample = prom.NewInvalidMetric(m.desc, err)
			}
			out <- sample
		}
	}
}
