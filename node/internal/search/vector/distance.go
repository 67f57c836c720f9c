package vector

import (
	"encoding/binary"
	"math"
)

var infinity = float32(math.Inf(1))

// measure computes distances between vectors of Float32 or, if half, of Float16.
type measure struct{ squares, half bool }

// distance may stop early, with any result above limit. It loads next into the cache as it goes.
func (m measure) distance(a []byte, aScale float32, b []byte, bScale float32, next []byte, limit float32) float32 {
	sum := m.sum(a, b, next, limit)
	if m.squares {
		return sum
	}
	return 1 - float32(sum*aScale*bScale)
}

// sum adds up the squares of the differences, or the products.
func (m measure) sum(a, b, next []byte, limit float32) float32 {
	sum, done := m.sumBlocks(a, b[:len(a)], next, limit)
	if done == len(a) {
		return sum
	}
	return sum + m.sumPortably(a[done:], b[done:])
}

func (m measure) sumPortably(a, b []byte) (sum float32) {
	term := func(x, y float32) float32 {
		if m.squares {
			return float32((x - y) * (x - y)) // the conversion keeps it from being fused with the addition
		}
		return float32(x * y)
	}
	for ; m.half && len(a) >= 2 && len(b) >= 2; a, b = a[2:], b[2:] {
		sum += term(fromFloat16(binary.LittleEndian.Uint16(a)), fromFloat16(binary.LittleEndian.Uint16(b)))
	}
	for ; len(a) >= 4 && len(b) >= 4; a, b = a[4:], b[4:] {
		sum += term(math.Float32frombits(binary.LittleEndian.Uint32(a)), math.Float32frombits(binary.LittleEndian.Uint32(b)))
	}
	return sum
}
