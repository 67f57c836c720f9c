package hll

import (
	"math/bits"

	"github.com/slotd/slotd/node/internal/data/types/internal/murmur"
)

// maxRank is the rank of a hash with no bit set above the index.
const maxRank = 64 - indexBits + 1

// seed is fixed by the format.
const seed = 0xadc83b19

// locate returns the register that an element falls in, and its rank: the
// position of the lowest set bit in the rest of its hash.
func locate(element []byte) (index int, rank uint8) {
	hash := murmur.Sum64(element, seed)
	rest := hash>>indexBits | 1<<(maxRank-1)
	return int(hash % RegisterCount), uint8(bits.TrailingZeros64(rest) + 1)
}
