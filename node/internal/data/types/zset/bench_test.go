package zset

import (
	"math/rand/v2"
	"testing"

	"github.com/slotd/slotd/node/internal/data/types/internal/typetest"
)

func BenchmarkMillionMembers(b *testing.B) {
	const n = 1_000_000
	s, random := filled(n), rand.New(rand.NewPCG(1, 2))
	var members typetest.Members
	b.Run("Rank", func(b *testing.B) {
		for b.Loop() {
			s.Rank(members.Below(n))
		}
	})
	b.Run("Rescore", func(b *testing.B) {
		for b.Loop() {
			s.Add(members.Below(n), random.Float64())
		}
	})
	b.Run("AddAndPop", func(b *testing.B) {
		for i := n; b.Loop(); i++ {
			s.Add(members.At(i), float64(i))
			s.RemoveRange(0, 1)
		}
	})
	b.Run("Clone", func(b *testing.B) { typetest.BenchmarkClone(b, s) })
}
