// Package lzf implements the compression that RDB applies to strings.
//
// Compressed data is a series of tokens. A first byte below 32 is followed by
// that many literal bytes plus one. Any other starts a copy of earlier output:
// its top three bits are the length less two (7 means that a byte follows to
// be added), and its low five bits and one more byte are the distance less one.
package lzf

import (
	"encoding/binary"
	"math"
	"math/bits"
)

const (
	maxLiteral  = 32
	maxCopy     = 264
	maxDistance = 1 << 13
	hashBits    = 12
)

// Compressor holds the table of recently seen byte groups. The zero value is
// ready to use. What it produces does not depend on earlier calls.
type Compressor struct {
	// seen holds positions counted across calls, so that it need not be
	// cleared for each: those of earlier inputs are at most base.
	seen [1 << hashBits]uint32
	base uint32
}

// Append appends the compressed form of src, which must be under 4 GiB, to dst.
// It gives up, returning false, if that would take more than limit bytes.
func (c *Compressor) Append(dst, src []byte, limit int) ([]byte, bool) {
	if uint64(c.base)+uint64(len(src)) >= math.MaxUint32 {
		*c = Compressor{}
	}
	first := c.base + 1
	c.base += uint32(len(src))
	limit += len(dst)

	done := 0 // src[:done] is in dst
	for at := 0; at+4 <= len(src); {
		group := binary.LittleEndian.Uint32(src[at:])
		slot := &c.seen[group*2654435761>>(32-hashBits)]
		// An entry of an earlier input counts as the start of this one, which
		// spares a branch that random data would mispredict.
		from := int(max(*slot, first) - first)
		*slot = first + uint32(at)
		if binary.LittleEndian.Uint32(src[from:]) != group || uint(at-from-1) >= maxDistance {
			// Data that has not matched for a while is probed ever more sparsely.
			at += 1 + min((at-done)>>4, 31)
			continue
		}
		for from > 0 && at > done && src[from-1] == src[at-1] {
			from, at = from-1, at-1
		}
		n := commonPrefix(src[from:], src[at:min(at+maxCopy, len(src))])
		dst = appendCopy(appendLiterals(dst, src[done:at]), at-from, n)
		at += n
		done = at
	}
	if len(dst)+len(src)-done > limit {
		return dst, false
	}
	dst = appendLiterals(dst, src[done:])
	return dst, len(dst) <= limit
}

// commonPrefix requires that a be at least as long as b.
func commonPrefix(a, b []byte) int {
	n := 0
	for ; n+8 <= len(b); n += 8 {
		if diff := binary.LittleEndian.Uint64(a[n:]) ^ binary.LittleEndian.Uint64(b[n:]); diff != 0 {
			return n + bits.TrailingZeros64(diff)/8
		}
	}
	for n < len(b) && a[n] == b[n] {
		n++
	}
	return n
}

func appendLiterals(dst, literals []byte) []byte {
	for len(literals) > 0 {
		n := min(len(literals), maxLiteral)
		dst = append(append(dst, byte(n-1)), literals[:n]...)
		literals = literals[n:]
	}
	return dst
}

func appendCopy(dst []byte, distance, length int) []byte {
	distance, length = distance-1, length-2
	if length < 7 {
		return append(dst, byte(length<<5|distance>>8), byte(distance))
	}
	return append(dst, byte(7<<5|distance>>8), byte(length-7), byte(distance))
}
