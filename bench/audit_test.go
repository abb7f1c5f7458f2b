package bench

import (
	"context"
	"net/netip"
	"testing"
	"time"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/internal/core"
	"github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/internal/vault"
	"github.com/lintel-auth/auth/privacy"
)

// record adds events about a user from 8 clients, perTx to a commit.
func record(r *rig.Rig, userID string, events, perTx int) {
	const clients = 8
	k := core.Of(r.Auth)
	ctx := auth.WithClient(r.Ctx, auth.Client{IP: netip.MustParseAddr("203.0.113.9"), UserAgent: "Mozilla/5.0 (X11; Linux x86_64) Firefox/140.0"})
	e := vault.Event{Type: "login", User: rig.Must(k.User(ctx, "", userID)), Details: map[string]string{"method": "pwd"}}
	together(clients, func(int) {
		for range events / clients / perTx {
			if perTx == 1 {
				rig.Must(0, k.Record(ctx, e))
				continue
			}
			rig.Must(0, k.Tx(ctx, func(ctx context.Context) error {
				for range perTx {
					rig.Must(0, k.Record(ctx, e))
				}
				return nil
			}))
		}
	})
}

// BenchmarkSealing sets giving events their positions and hashes against inserting
// them, each in a commit of its own, on Postgres.
func BenchmarkSealing(b *testing.B) {
	const events = 4000
	r := rig.New(b, rig.Postgres(b))
	id := r.SignUp(rig.Email).User.ID
	var sealing time.Duration
	compare(b, events,
		contender{"insert", func() { record(r, id, events, 1) }},
		contender{"seal", func() {
			began := time.Now()
			rig.Is(b, r.Audit().Flush(r.Ctx), nil)
			sealing += time.Since(began)
		}},
	)
	verdict := rig.Must(r.Audit().Verify(r.Ctx, ""))
	rig.Equal(b, verdict.Events, int64(2+b.N*events))
	b.ReportMetric(float64(verdict.Events)/sealing.Seconds(), "sealed/s")
}

// heapWatch takes an export, and notes the live heap at every tenth write.
type heapWatch struct {
	writes, bytes int
	peak          float64
}

func (w *heapWatch) Write(p []byte) (int, error) {
	if w.writes++; w.writes%10 == 1 {
		w.peak = max(w.peak, heap())
	}
	w.bytes += len(p)
	return len(p), nil
}

// BenchmarkExportMemory sets the process's peak live heap during an export of 100,000
// events against that during one of 10,000, on Postgres.
func BenchmarkExportMemory(b *testing.B) {
	r := rig.New(b, rig.Postgres(b))
	p := rig.Must(privacy.New(r.Auth, privacy.Config{}))
	small, large := r.SignUp(rig.Email).User.ID, r.SignUp("ola@example.test").User.ID
	record(r, small, 10_000, 250)
	record(r, large, 100_000, 250)
	for _, format := range []privacy.Format{privacy.JSON, privacy.CSV} {
		b.Run(string(format), func(b *testing.B) {
			for b.Loop() {
				var few, many heapWatch
				rig.Is(b, p.For(small).Export(r.Ctx, &few, format), nil)
				rig.Is(b, p.For(large).Export(r.Ctx, &many, format), nil)
				b.ReportMetric(many.peak/few.peak, "100k/10k-heap")
				b.ReportMetric(many.peak/(1<<20), "heap-MiB")
				b.ReportMetric(float64(many.bytes)/(1<<20), "file-MiB")
			}
			b.ReportMetric(0, "ns/op")
		})
	}
}
