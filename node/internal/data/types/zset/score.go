package zset

import (
	"encoding/binary"
	"math"
	"math/bits"
)

// cut is a place in the order of a sorted set: just before the member with the
// given score, or with afterScore, beyond every member with that score.
type cut struct {
	score      float64
	member     []byte
	afterScore bool
}

// follows reports whether the cut lies after an item.
func (c *cut) follows(score float64, member []byte) bool {
	if score != c.score {
		return score < c.score
	}
	return c.afterScore || string(member) < string(c.member)
}

// scoreBytes is a score in big-endian order, so that the bytes that are zero in
// round numbers come last and a packed set can leave them out.
type scoreBytes [8]byte

func (b *scoreBytes) encode(score float64) []byte {
	binary.BigEndian.PutUint64(b[:], math.Float64bits(score))
	return b[:]
}

func (b *scoreBytes) encodeShort(score float64) []byte {
	if score == 0 {
		return nil // As in Redis, a packed set loses the sign of zero.
	}
	return b.encode(score)[:8-bits.TrailingZeros64(math.Float64bits(score))/8]
}

func decodeScore(encoded []byte) float64 {
	if len(encoded) == 8 {
		return math.Float64frombits(binary.BigEndian.Uint64(encoded))
	}
	var n uint64
	for _, b := range encoded {
		n = n<<8 | uint64(b)
	}
	return math.Float64frombits(n << (64 - 8*len(encoded)))
}
