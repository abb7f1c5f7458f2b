package bench

import (
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/lintel-auth/auth/internal/core"
	"github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/token"
)

// BenchmarkCacheMemory verifies a million distinct tokens, and sets the most heap that
// the node then holds against Revocation.CacheBytes.
func BenchmarkCacheMemory(b *testing.B) {
	const tokens, samples, cacheBytes = 1_000_000, 10, 64 << 20
	c, key := newCrowd(b, 100), newKey(token.HS256)
	var grants []string
	for i := range 520 {
		grants = append(grants, fmt.Sprint("r", i, ".a"))
	}
	for _, shape := range []struct {
		name   string
		grants []string
		custom map[string]any
	}{
		{name: "plain"},
		{name: "host-claim", custom: map[string]any{"note": strings.Repeat("x", 5500)}},
		// Short strings take the most heap for their length.
		{name: "grants", grants: grants},
	} {
		b.Run(shape.name, func(b *testing.B) {
			for b.Loop() {
				before := heap()
				n := c.node(b, cacheBytes, key.Key)
				var raw string
				var held float64
				for i := 1; i <= tokens; i++ {
					claims := c.claims[i%len(c.claims)]
					claims.Grants = shape.grants
					raw = key.mint(claims, shape.custom)
					rig.Must(n.Verify(b.Context(), token.Request{Token: raw}))
					if i%(tokens/samples) == 0 {
						held = max(held, heap()-before)
					}
				}
				b.ReportMetric(float64(len(raw)), "token-bytes")
				b.ReportMetric(float64(core.Of(n.Auth).Feed.Cache.Len()), "tokens-held")
				b.ReportMetric(held/cacheBytes, "heap/bound")
				if held > cacheBytes {
					b.Errorf("the node holds %.0f bytes, over the bound of %d", held, cacheBytes)
				}
			}
			b.ReportMetric(0, "ns/op")
		})
	}
}

// heap returns the live bytes. Pools and clean-ups outlast one collection.
func heap() float64 {
	for range 3 {
		runtime.GC()
	}
	var m runtime.MemStats
	runtime.ReadMemStats(&m)
	return float64(m.HeapAlloc)
}
