package hll

import (
	"encoding/binary"
	"math/bits"
)

// maxRank is the rank of a hash with no bit set above the index.
const maxRank = 64 - indexBits + 1

// locate returns the register that an element falls in, and its rank: the
// position of the lowest set bit in the rest of its hash.
func locate(element []byte) (index int, rank uint8) {
	hash := murmur64A(element)
	rest := hash>>indexBits | 1<<(maxRank-1)
	return int(hash % RegisterCount), uint8(bits.TrailingZeros64(rest) + 1)
}

// murmur64A is Austin Appleby's MurmurHash64A, with the seed that the format fixes.
func murmur64A(b []byte) uint64 {
	const seed, multiplier, shift = 0xadc83b19, 0xc6a4a7935bd1e995, 47
	h := seed ^ uint64(len(b))*multiplier
	for ; len(b) >= 8; b = b[8:] {
		k := binary.LittleEndian.Uint64(b) * multiplier
		h = (h ^ (k^k>>shift)*multiplier) * multiplier
	}
	if len(b) > 0 {
		var tail [8]byte
		copy(tail[:], b)
		h = (h ^ binary.LittleEndian.Uint64(tail[:])) * multiplier
	}
	h = (h ^ h>>shift) * multiplier
	return h ^ h>>shift
}
