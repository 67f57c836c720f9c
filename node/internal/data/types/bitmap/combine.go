package bitmap

import (
	"crypto/subtle"
	"encoding/binary"
)

// PieceBytes is the most that the functions here should be given at once. The
// scheduler cannot preempt their vector loops.
const PieceBytes = 16 << 10

// Each of these combines src into dst, which is at least as long.

// And leaves set in dst the bits that are set in both.
func And(dst, src []byte) {
	clear(dst[len(src):])
	done := andVectors(dst, src)
	andWords(dst[done:], src[done:])
}

func andWords(dst, src []byte) {
	for ; len(src) >= 8; dst, src = dst[8:], src[8:] {
		binary.LittleEndian.PutUint64(dst, binary.LittleEndian.Uint64(dst)&binary.LittleEndian.Uint64(src))
	}
	for i, c := range src {
		dst[i] &= c
	}
}

// Or sets in dst the bits that are set in src.
func Or(dst, src []byte) {
	done := orVectors(dst, src)
	orWords(dst[done:], src[done:])
}

func orWords(dst, src []byte) {
	for ; len(src) >= 8; dst, src = dst[8:], src[8:] {
		binary.LittleEndian.PutUint64(dst, binary.LittleEndian.Uint64(dst)|binary.LittleEndian.Uint64(src))
	}
	for i, c := range src {
		dst[i] |= c
	}
}

// Xor flips in dst the bits that are set in src.
func Xor(dst, src []byte) { subtle.XORBytes(dst, dst, src) }

// Not flips every bit of b.
func Not(b []byte) { notWords(b[notVectors(b):]) }

func notWords(b []byte) {
	for ; len(b) >= 8; b = b[8:] {
		binary.LittleEndian.PutUint64(b, ^binary.LittleEndian.Uint64(b))
	}
	for i := range b {
		b[i] = ^b[i]
	}
}
