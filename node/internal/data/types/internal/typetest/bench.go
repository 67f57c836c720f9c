package typetest

import (
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/slotd/slotd/node/internal/data/types"
)

// Members makes the strings of Member without allocating.
type Members struct {
	buffer [32]byte
	random rand.PCG
}

// At returns the ith member, valid until the next call.
func (m *Members) At(i int) []byte {
	return strconv.AppendInt(append(m.buffer[:0], "member:"...), int64(i), 10)
}

// Below returns a member drawn from the first n.
func (m *Members) Below(n int) []byte { return m.At(int(m.random.Uint64() % uint64(n))) }

// BenchmarkClone times cloning a collection and reports its bytes per element.
func BenchmarkClone(b *testing.B, c types.Collection) {
	object := c.Value().Object
	for b.Loop() {
		object.Clone()
	}
	b.ReportMetric(float64(object.Size())/float64(c.Len()), "B/element")
}
