package zset

import (
	"encoding/binary"
	"math"

	"github.com/slotd/slotd/node/internal/data/types/internal/packed"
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

// scoreBytes is room for an encoded score.
type scoreBytes [8]byte

func (b *scoreBytes) encode(score float64) []byte {
	binary.LittleEndian.PutUint64(b[:], math.Float64bits(score))
	return b[:]
}

func decodeScore(encoded []byte) float64 {
	return math.Float64frombits(binary.LittleEndian.Uint64(encoded))
}

// A score such as a price is short in decimal and long in binary. It is packed as its
// digits, with the number of decimals in the low bits, if dividing gives it back exactly.
const (
	maxExactInteger = 1 << 53
	maxDecimals     = 6
	decimalsBits    = 3
)

// item returns the packed form of a score. As in Redis's listpack, a zero loses its sign.
func (b *scoreBytes) item(score float64) (it packed.Item) {
	if n := int64(score); -maxExactInteger <= score && score <= maxExactInteger && float64(n) == score {
		it.SetInt(n)
		return it
	}
	return packed.Raw(b.packFraction(score))
}

// packFraction is encode, or fewer bytes.
func (b *scoreBytes) packFraction(score float64) []byte {
	scaled := math.Round(score * math.Pow10(maxDecimals))
	if math.Abs(scaled) >= 1<<(55-decimalsBits) || scaled/math.Pow10(maxDecimals) != score {
		return b.encode(score)
	}
	digits, decimals := int64(scaled), int64(maxDecimals)
	for ; decimals > 0 && digits%10 == 0; decimals-- {
		digits /= 10
	}
	n := digits<<decimalsBits | decimals
	binary.LittleEndian.PutUint64(b[:], uint64(n))
	return b[:packed.WidthOf(n)]
}

func unpackFraction(encoded []byte) float64 {
	if len(encoded) == len(scoreBytes{}) {
		return decodeScore(encoded)
	}
	n := packed.ReadInt(encoded[:cap(encoded)], len(encoded))
	return float64(n>>decimalsBits) / math.Pow10(int(n&(1<<decimalsBits-1)))
}
