package throttlecmd

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"
)

func TestVerdicts(t *testing.T) {
	const s = time.Second
	b := bucket{interval: 2 * s, limit: 3}
	for _, tc := range []struct {
		debt     time.Duration
		quantity int64
		want     decision
	}{
		{0, 0, decision{false, 3, never, 0}},
		{0, 1, decision{false, 2, never, 2 * s}},
		{0, 3, decision{false, 0, never, 6 * s}},
		{4 * s, 1, decision{false, 0, never, 6 * s}},
		{4*s + 1, 1, decision{true, 0, 1, 4*s + 1}},
		{3 * s, 2, decision{true, 1, s, 3 * s}},
		{0, 4, decision{true, 3, never, 0}},
		{s, math.MaxInt64, decision{true, 2, never, s}},
		{math.MaxInt64, 1, decision{true, 0, math.MaxInt64 - 4*s, math.MaxInt64}},
	} {
		if got := b.take(tc.debt, tc.quantity); got != tc.want {
			t.Errorf("%d with a debt of %v: got %+v, want %+v", tc.quantity, tc.debt, got, tc.want)
		}
	}
}

// The model is a bucket of tokens, counted in nanoseconds so that it is exact.
func TestAgreesWithATokenBucket(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		b := bucket{interval: 1 + time.Duration(random.IntN(50)), limit: 1 + random.Int64N(6)}
		full := time.Duration(b.limit) * b.interval
		tokens, debt := full, time.Duration(0)
		for range 100 {
			wait, quantity := time.Duration(random.IntN(60)), random.Int64N(8)
			tokens = min(tokens+wait, full)
			cost := time.Duration(quantity) * b.interval
			allowed := cost <= tokens
			if allowed {
				tokens -= cost
			}
			v := b.take(max(debt-wait, 0), quantity)
			if debt = v.debt; v.limited == allowed || v.remaining != int64(tokens/b.interval) || !allowed && cost <= full && v.retryAfter != cost-tokens {
				t.Fatalf("%+v, taking %d: got %+v with %v of tokens left", b, quantity, v, tokens)
			}
		}
	}
}

func TestWaitsAreRoundedUp(t *testing.T) {
	for wait, want := range map[time.Duration]int64{never: -1, 0: 0, 1: 1, time.Second: 1, time.Second + 1: 2} {
		if got := wholeUnits(wait, time.Second); got != want {
			t.Errorf("%v is %d seconds, want %d", wait, got, want)
		}
	}
}
