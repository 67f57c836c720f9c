package number

import (
	"encoding/binary"
	"math/bits"
)

// Digits is room for the text of an integer.
type Digits [24]byte

// Format returns the text of n, which lies in d.
func (d *Digits) Format(n int64) []byte {
	if n >= 0 {
		return d.FormatUint(uint64(n))
	}
	start := len(d) - len(d.FormatUint(-uint64(n))) - 1
	d[start] = '-'
	return d[start:]
}

// FormatUint is Format for an unsigned integer.
func (d *Digits) FormatUint(n uint64) []byte {
	const zeros = 0x3030303030303030
	at := len(d) - 8
	for ; n >= 1e8; n, at = n/1e8, at-8 {
		binary.LittleEndian.PutUint64(d[at:], eightDigits(n%1e8)|zeros)
	}
	digits := eightDigits(n)
	binary.LittleEndian.PutUint64(d[at:], digits|zeros)
	return d[at+bits.TrailingZeros64(digits|1<<56)/8:]
}

// eightDigits spreads a number below 10^8 over eight bytes, with its first digit in the
// lowest. Each step halves all the groups of digits at once, dividing by multiplication.
func eightDigits(n uint64) uint64 {
	fours := n/10_000 | n%10_000<<32
	high := fours * 10486 >> 20 & 0x7f_0000007f
	twos := high | (fours-100*high)<<16
	high = twos * 103 >> 10 & 0x000f_000f_000f_000f
	return high | (twos-10*high)<<8
}
