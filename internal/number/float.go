package number

import (
	"bytes"
	"math"
	"strconv"
)

const (
	// Up to these sizes, both the digits and the power of ten are exact as
	// doubles, so one multiplication or division rounds correctly.
	exactDigits     = 15
	exactPowerOfTen = 22

	// maxPlainInteger is the largest magnitude that Redis prints digit for digit.
	maxPlainInteger = 1 << 62
)

// ParseFloat parses a score or another double: a decimal or hexadecimal number,
// or an infinity. It refuses NaN, spaces, and a number that overflows or that
// underflows to zero. Decimal text of up to 32 bytes is parsed without allocating.
func ParseFloat(b []byte) (float64, bool) {
	if n, ok := ParseInt(b); ok {
		return float64(n), true
	}
	l, ok := scanLiteral(b)
	if !ok {
		return 0, false
	}
	f := l.float64(b)
	if math.IsInf(f, 0) && !l.infinite || f == 0 && l.significantDigits() > 0 {
		return 0, false
	}
	return f, true
}

// ParseFloatBound parses one end of a score range, where Redis is laxer than
// in ParseFloat: leading spaces are skipped, a NUL byte ends the text, no text
// at all is zero, and a number out of range becomes an infinity or zero.
func ParseFloatBound(b []byte) (float64, bool) {
	if n, ok := ParseInt(b); ok {
		return float64(n), true
	}
	b, _, _ = bytes.Cut(b, []byte{0})
	if len(b) == 0 {
		return 0, true
	}
	b = trimLeadingSpace(b)
	l, ok := scanLiteral(b)
	if !ok {
		return 0, false
	}
	return l.float64(b), true
}

// float64 returns the double nearest to l, which was scanned from text.
func (l *literal) float64(text []byte) float64 {
	scale := l.scale()
	if l.infinite || l.hex || len(l.whole)+len(l.fraction) > exactDigits || max(scale, -scale) > exactPowerOfTen {
		s := string(text)
		if l.hex && !bytes.ContainsAny(text, "pP") {
			s += "p0" // optional in C, required in Go
		}
		f, _ := strconv.ParseFloat(s, 64) // the syntax is known to be good, and overflow gives an infinity
		return f
	}
	var digits int64
	for _, c := range l.whole {
		digits = digits*10 + int64(c-'0')
	}
	for _, c := range l.fraction {
		digits = digits*10 + int64(c-'0')
	}
	f := float64(digits)
	if l.negative {
		f = -f
	}
	if scale < 0 {
		return f / math.Pow10(int(-scale))
	}
	return f * math.Pow10(int(scale))
}

// AppendFloat appends f as Redis 7.2 prints a double: an integer in full, and
// anything else in the fewest digits that parse back to f.
func AppendFloat(dst []byte, f float64) []byte {
	if math.IsNaN(f) {
		return append(dst, "nan"...)
	}
	if math.Signbit(f) {
		dst, f = append(dst, '-'), -f
	}
	if math.IsInf(f, 1) {
		return append(dst, "inf"...)
	}
	if f <= maxPlainInteger && f == math.Trunc(f) {
		var digits Digits
		return append(dst, digits.Format(int64(f))...)
	}
	var scratch [32]byte
	text := strconv.AppendFloat(scratch[:0], f, 'e', -1, 64)
	mark := bytes.LastIndexByte(text, 'e')
	mantissa, exponentText := text[:mark], text[mark+1:]
	exponent, _ := scanExponent(exponentText)
	decimals := int64(max(len(mantissa)-len("0."), 0))
	if !printsPlainly(exponent, exponent-decimals) {
		dst = append(append(dst, mantissa...), 'e', exponentText[0])
		return strconv.AppendInt(dst, max(exponent, -exponent), 10)
	}
	first, rest := mantissa[0], mantissa[len(mantissa)-int(decimals):]
	switch {
	case exponent < 0:
		dst = append(dst, "0.00000"[:1-exponent]...)
		return append(append(dst, first), rest...)
	case exponent >= decimals:
		return append(append(append(dst, first), rest...), "0000000"[:exponent-decimals]...)
	}
	dst = append(append(dst, first), rest[:exponent]...)
	return append(append(dst, '.'), rest[exponent:]...)
}

// printsPlainly reports whether Redis does without an exponent for a number
// whose first and last significant digits stand at these powers of ten.
func printsPlainly(first, last int64) bool {
	if last >= 0 {
		return last <= 7
	}
	return last >= -6 || max(first, -first) <= 3
}
