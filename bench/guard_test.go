package bench

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"testing"
	"time"

	"github.com/lintel-auth/auth/internal/core"
	"github.com/lintel-auth/auth/internal/revoke"
	"github.com/lintel-auth/auth/middleware"
	"github.com/lintel-auth/auth/token"
)

const crowdSize = 10_000

// BenchmarkKnownToken sets a token that the node has seen, through the whole guard,
// against golang-jwt's HS256 parse of the same claims and against an scs session.
func BenchmarkKnownToken(b *testing.B) {
	c := newCrowd(b, crowdSize)
	for _, alg := range []token.Algorithm{token.ES256, token.HS256} {
		for _, users := range []int{1, crowdSize} {
			name := fmt.Sprintf("%s/%d", alg, users)
			b.Run(name+"/serial", func(b *testing.B) { knownToken(b, c, alg, users, 1) })
			b.Run(name+"/parallel", func(b *testing.B) { knownToken(b, c, alg, users, runtime.GOMAXPROCS(0)) })
		}
	}
}

func knownToken(b *testing.B, c crowd, alg token.Algorithm, users, workers int) {
	key, shared := newKey(alg), newKey(token.HS256)
	var ours, theirs []string
	for _, claims := range c.claims[:users] {
		ours, theirs = append(ours, bearer+key.mint(claims, nil)), append(theirs, bearer+shared.mint(claims, nil))
	}
	typed, mapped := jwtParsers(shared)
	sessions, cookies := scsSessions(b, c.claims[:users])
	n, began := c.node(b, 0, key.Key), time.Now()
	guard := middleware.New(n.Auth).Require(empty)
	first := newCaller(b, guard, "Authorization")
	for _, header := range ours {
		first.send(header)
	}
	n.reads.Store(0)

	// Each worker goes through all the values, in a random order of its own.
	sideOf := func(name string, ops int, values []string, sender func() func(string)) side {
		turns := make([]func(), workers)
		for w := range turns {
			send, order, next := sender(), rand.New(rand.NewPCG(1, uint64(w))).Perm(users), 0
			turns[w] = func() {
				at := next
				for range ops {
					send(values[order[at]])
					if at++; at == users {
						at = 0
					}
				}
				next = at
			}
		}
		return side{name, ops * workers, func() { together(workers, func(w int) { turns[w]() }) }}
	}
	compareSides(b, func() {},
		sideOf("guard", 10_000, ours, func() func(string) { return newCaller(b, guard, "Authorization").send }),
		sideOf("jwt", 1000, theirs, func() func(string) { return typed }),
		sideOf("jwtmap", 1000, theirs, func() func(string) { return mapped }),
		sideOf("scs", 250, cookies, func() func(string) { return newCaller(b, sessions, "Cookie").send }),
	)
	b.ReportMetric(testing.AllocsPerRun(1000, func() { first.send(ours[0]) }), "guard-allocs")
	b.ReportMetric(float64(n.reads.Load()), "store-reads")
	// A longer run rightly asks again.
	if n.reads.Load() > 0 && time.Since(began) < revoke.MaxAge {
		b.Errorf("known tokens were read from the store %d times", n.reads.Load())
	}
}

// BenchmarkFirstSeenToken sets a token that the node has never seen, through the
// whole guard on the memory store, against golang-jwt's parse of that token.
func BenchmarkFirstSeenToken(b *testing.B) {
	c := newCrowd(b, crowdSize)
	for _, alg := range []token.Algorithm{token.HS256, token.ES256, token.RS256, token.EdDSA} {
		b.Run(string(alg)+"/roomy", func(b *testing.B) { firstSeenToken(b, c, alg, 1<<30, 0) })
		b.Run(string(alg)+"/evicting", func(b *testing.B) { firstSeenToken(b, c, alg, 0, 100_000) })
	}
}

func firstSeenToken(b *testing.B, c crowd, alg token.Algorithm, cacheBytes, fill int) {
	key, filler := newKey(alg), newKey(token.HS256)
	keys, headers := []*token.Key{key.Key}, make([]string, 500)
	if alg != token.HS256 {
		keys, headers = append(keys, filler.Key), headers[:50]
	}
	n := c.node(b, cacheBytes, keys...)
	guard := newCaller(b, middleware.New(n.Auth).Require(empty), "Authorization")
	random, minted := rand.New(rand.NewPCG(1, 2)), 0
	mint := func(k keyPair) string {
		minted++
		return bearer + k.mint(c.claims[random.IntN(len(c.claims))], nil)
	}
	for range fill {
		guard.send(mint(filler))
	}
	if held := core.Of(n.Auth).Feed.Cache.Len(); fill > 0 && held >= fill {
		b.Fatalf("the cache holds all %d tokens, so it is not evicting", held)
	}
	sideOf := func(name string, send func(string)) side {
		return side{name, len(headers), func() {
			for _, h := range headers {
				send(h)
			}
		}}
	}
	typed, mapped := jwtParsers(key)
	compareSides(b, func() {
		for i := range headers {
			headers[i] = mint(key)
		}
	}, sideOf("jwt", typed), sideOf("guard", guard.send), sideOf("jwtmap", mapped))
	if n.reads.Load() != int64(minted) {
		b.Errorf("%d tokens made %d store reads, so not each was new", minted, n.reads.Load())
	}
}
