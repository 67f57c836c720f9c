// Package bitmap treats a string as an array of bits. Bit 0 is the most
// significant bit of the first byte, and a string reads as zeros past its end.
package bitmap

import (
	"encoding/binary"
	"math/bits"
)

// Get returns the bit at offset.
func Get(b []byte, offset int64) bool {
	return offset/8 < int64(len(b)) && b[offset/8]&(0x80>>(offset%8)) != 0
}

// Set sets or clears the bit at offset, which is within b.
func Set(b []byte, offset int64, on bool) {
	if on {
		b[offset/8] |= 0x80 >> (offset % 8)
	} else {
		b[offset/8] &^= 0x80 >> (offset % 8)
	}
}

// Span is the bits from First to Last inclusive. It is not empty, and lies within
// the string that it is used on.
type Span struct {
	First, Last int64
}

// cut returns the bytes that the span touches, and which bits of the first and of
// the last of them lie outside it.
func (s Span) cut(b []byte) (touched []byte, before, after byte) {
	return b[s.First/8 : s.Last/8+1], ^(0xff >> (s.First % 8)), 0x7f >> (s.Last % 8)
}

// Count returns the number of set bits in the span.
func Count(b []byte, span Span) int64 {
	b, before, after := span.cut(b)
	count := -bits.OnesCount8(b[0]&before) - bits.OnesCount8(b[len(b)-1]&after)
	for ; len(b) >= 32; b = b[32:] {
		count += bits.OnesCount64(binary.LittleEndian.Uint64(b)) + bits.OnesCount64(binary.LittleEndian.Uint64(b[8:])) +
			bits.OnesCount64(binary.LittleEndian.Uint64(b[16:])) + bits.OnesCount64(binary.LittleEndian.Uint64(b[24:]))
	}
	for _, c := range b {
		count += bits.OnesCount8(c)
	}
	return int64(count)
}

// Find returns the offset of the span's first bit that is set, or that is clear
// if on is false.
func Find(b []byte, span Span, on bool) (offset int64, found bool) {
	var skip uint64 // a word with none of the wanted bit
	if !on {
		skip = ^skip
	}
	b, before, _ := span.cut(b)
	i, wanted := 0, (b[0]^byte(skip))&^before
	for wanted == 0 {
		i++
		for done := PieceBytes; done == PieceBytes; i += done {
			done = skipVectors(skip, b[i:min(i+PieceBytes, len(b))])
		}
		for i+8 <= len(b) && binary.LittleEndian.Uint64(b[i:]) == skip {
			i += 8
		}
		if i == len(b) {
			return 0, false
		}
		wanted = b[i] ^ byte(skip)
	}
	offset = (span.First/8+int64(i))*8 + int64(bits.LeadingZeros8(wanted))
	return offset, offset <= span.Last
}
