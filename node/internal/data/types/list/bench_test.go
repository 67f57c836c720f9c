package list

import (
	"math/rand/v2"
	"testing"

	"github.com/slotd/slotd/node/internal/data/types/internal/typetest"
)

func BenchmarkTwoMillionElements(b *testing.B) {
	const n = 2_000_000
	l, random, value := filled(n, typetest.Member), rand.New(rand.NewPCG(1, 2)), []byte("twelve bytes")
	b.Run("Index", func(b *testing.B) {
		for b.Loop() {
			l.Index(random.IntN(n))
		}
	})
	b.Run("PushAndPop", func(b *testing.B) {
		for b.Loop() {
			l.Push(Head, value)
			l.Peek(Tail)
			l.Drop(Tail, 1)
		}
	})
	b.Run("Clone", func(b *testing.B) { typetest.BenchmarkClone(b, l) })
}
