package hash

import (
	"testing"

	"github.com/slotd/slotd/node/internal/data/types/internal/typetest"
)

func BenchmarkTwoMillionFields(b *testing.B) {
	const n = 2_000_000
	h, value := filled(n), []byte("twelve bytes")
	var members typetest.Members
	b.Run("Get", func(b *testing.B) {
		for b.Loop() {
			h.Get(members.Below(n))
		}
	})
	b.Run("Random", func(b *testing.B) {
		for b.Loop() {
			h.Random()
		}
	})
	b.Run("DeleteAndSet", func(b *testing.B) {
		for b.Loop() {
			field := members.Below(n)
			h.Delete(field)
			h.Set(field, value)
		}
	})
	b.Run("Grow", func(b *testing.B) {
		for i := n; b.Loop(); i++ {
			h.Set(members.At(i), value)
		}
	})
	b.Run("Clone", func(b *testing.B) { typetest.BenchmarkClone(b, h) })
}
