package stdlib

import (
	"bytes"
	"fmt"
	"math"
	"strconv"

	"github.com/slotd/slotd/internal/lua/numeral"
)

func (d *directive) sign(negative bool) string {
	switch {
	case negative:
		return "-"
	case d.plus:
		return "+"
	case d.space:
		return " "
	}
	return ""
}

// pad appends a prefix and a body, and fills the width before, between or after them.
func (d *directive) pad(dst []byte, prefix string, body []byte) []byte {
	missing := d.width - len(prefix) - len(body)
	switch {
	case d.left:
		return fill(append(append(dst, prefix...), body...), ' ', missing)
	case d.zeros:
		return append(fill(append(dst, prefix...), '0', missing), body...)
	}
	return append(append(fill(dst, ' ', missing), prefix...), body...)
}

func fill(dst []byte, c byte, n int) []byte {
	for range n {
		dst = append(dst, c)
	}
	return dst
}

func (d *directive) appendInteger(dst []byte, prefix string, n uint64) []byte {
	base := 10
	switch d.verb {
	case 'o':
		base = 8
	case 'x', 'X':
		if base = 16; d.alternate && n != 0 {
			prefix = "0" + string(d.verb)
		}
	}
	var room [24]byte
	digits := strconv.AppendUint(room[:0], n, base)
	if d.verb == 'X' {
		shiftLetters(digits, 'a', 'A')
	}
	if d.precision >= 0 {
		if d.zeros = false; n == 0 {
			digits = nil
		}
		digits = append(fill(nil, '0', d.precision-len(digits)), digits...)
	}
	if d.verb == 'o' && d.alternate && !bytes.HasPrefix(digits, []byte("0")) {
		prefix = "0"
	}
	return d.pad(dst, prefix, digits)
}

func (d *directive) appendFloat(dst []byte, n float64) []byte {
	if d.precision < 0 {
		d.precision = 6
	}
	var room [32]byte
	var body []byte
	switch size := math.Abs(n); {
	case math.IsInf(n, 0) || math.IsNaN(n):
		if d.zeros, body = false, numeral.Append(room[:0], size); d.verb < 'a' {
			shiftLetters(body, 'a', 'A')
		}
	case d.alternate && d.verb|0x20 == 'g':
		body = fmt.Appendf(nil, "%#.*"+string(d.verb), max(d.precision, 1), size)
		// The GNU C library drops the zeros of a number that only its rounding gives an exponent.
		if sign := bytes.IndexByte(body, '+'); sign > 0 && size < math.Pow10(max(d.precision, 1)) {
			body = append(body[:len("1.")], body[sign-1:]...)
		}
	case d.alternate:
		body = fmt.Appendf(nil, "%#.*"+string(d.verb), d.precision, size)
	default:
		body = strconv.AppendFloat(room[:0], size, d.verb, d.precision, 64)
	}
	return d.pad(dst, d.sign(math.Signbit(n)), body)
}
