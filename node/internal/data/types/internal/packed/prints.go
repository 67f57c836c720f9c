package packed

import (
	"encoding/binary"
	"math/bits"
)

// Print returns what an Indexed needs to know of a key's hash.
func Print(key []byte) uint16 { return uint16(Hash(key) >> 48) }

// findPrintInWords returns the index of the first of n prints that is the given one, or
// at least n if none is. It may read all of prints, which can go on past those.
func findPrintInWords(prints []byte, n int, wanted uint16) (i int) {
	const ones, tops = 0x0001_0001_0001_0001, 0x8000_8000_8000_8000
	for ; i < n && 2*i+8 <= len(prints); i += 4 {
		x := binary.LittleEndian.Uint64(prints[2*i:]) ^ uint64(wanted)*ones
		if zeros := (x - ones) &^ x & tops; zeros != 0 {
			return i + bits.TrailingZeros64(zeros)/16
		}
	}
	for i < n && binary.LittleEndian.Uint16(prints[2*i:]) != wanted {
		i++
	}
	return i
}
