package number

import "bytes"

// exponentLimit is where a written exponent saturates. It is beyond the length
// of any request, so no run of zeros can bring such a number back into range.
const exponentLimit = 1 << 40

// literal is a floating-point number in the syntax of C's strtod, split into
// its parts. NaN is not a literal, because Redis refuses it everywhere.
type literal struct {
	negative bool
	infinite bool
	hex      bool
	whole    []byte // digits before the point
	fraction []byte // digits after the point
	exponent int64  // a power of ten, or of two if hex
}

// scanLiteral reports whether the whole of b is a literal.
func scanLiteral(b []byte) (l literal, ok bool) {
	l.negative, b = cutSign(b)
	if len(b) > 0 && lower(b[0]) == 'i' {
		l.infinite = true
		return l, bytes.EqualFold(b, []byte("inf")) || bytes.EqualFold(b, []byte("infinity"))
	}
	exponentMark := byte('e')
	if len(b) > 2 && b[0] == '0' && lower(b[1]) == 'x' {
		l.hex, exponentMark, b = true, 'p', b[2:]
	}
	l.whole, b = cutDigits(b, l.hex)
	if len(b) > 0 && b[0] == '.' {
		l.fraction, b = cutDigits(b[1:], l.hex)
	}
	if len(l.whole)+len(l.fraction) == 0 {
		return l, false
	}
	if len(b) == 0 {
		return l, true
	}
	if lower(b[0]) != exponentMark {
		return l, false
	}
	l.exponent, ok = scanExponent(b[1:])
	return l, ok
}

func scanExponent(b []byte) (exponent int64, ok bool) {
	negative, b := cutSign(b)
	digits, rest := cutDigits(b, false)
	for _, c := range digits {
		exponent = min(exponent*10+int64(c-'0'), exponentLimit)
	}
	if negative {
		exponent = -exponent
	}
	return exponent, len(digits) > 0 && len(rest) == 0
}

// significantDigits counts the digits from the first that is not zero.
func (l *literal) significantDigits() int {
	if whole := bytes.TrimLeft(l.whole, "0"); len(whole) > 0 {
		return len(whole) + len(l.fraction)
	}
	return len(bytes.TrimLeft(l.fraction, "0"))
}

// scale is the exponent that applies once the point is taken out of the digits.
func (l *literal) scale() int64 {
	if l.hex {
		return l.exponent - 4*int64(len(l.fraction))
	}
	return l.exponent - int64(len(l.fraction))
}

func cutSign(b []byte) (negative bool, rest []byte) {
	if len(b) > 0 && (b[0] == '-' || b[0] == '+') {
		return b[0] == '-', b[1:]
	}
	return false, b
}

func cutDigits(b []byte, hex bool) (digits, rest []byte) {
	n := 0
	for n < len(b) && (isDigit(b[n]) || hex && lower(b[n])-'a' < 6) {
		n++
	}
	return b[:n], b[n:]
}

func trimLeadingSpace(b []byte) []byte { return bytes.TrimLeft(b, " \t\n\v\f\r") }

func isDigit(c byte) bool { return c-'0' <= 9 }

// lower folds the case of a letter. No other byte becomes a letter.
func lower(c byte) byte { return c | 0x20 }
