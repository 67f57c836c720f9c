// Package numeral reads, writes and computes numbers as the C under Lua does.
package numeral

import (
	"errors"
	"math"
	"strconv"
	"strings"
)

// Spaces are the characters that may surround a number.
const Spaces = " \t\n\v\f\r"

// Truncate converts as C does on x86-64, where what does not fit becomes the least integer.
func Truncate(n float64) int64 {
	if n >= -(1<<63) && n < 1<<63 {
		return int64(n)
	}
	return math.MinInt64
}

// Unsigned is Truncate for a number that may need all 64 bits.
func Unsigned(n float64) uint64 {
	if n >= 1<<63 {
		return uint64(Truncate(n-1<<63)) ^ 1<<63
	}
	return uint64(Truncate(n))
}

// Digits is the precision of tostring.
const Digits = 14

// AppendDigits formats as C's %g with a precision.
func AppendDigits(dst []byte, n float64, precision int) []byte {
	if !math.IsInf(n, 0) && !math.IsNaN(n) {
		return strconv.AppendFloat(dst, n, 'g', precision, 64)
	}
	if math.Signbit(n) {
		dst = append(dst, '-')
	}
	if math.IsNaN(n) {
		return append(dst, "nan"...)
	}
	return append(dst, "inf"...)
}

// Append formats a number as tostring does.
func Append(dst []byte, n float64) []byte {
	if i := int64(n); float64(i) == n && i > -1e14 && i < 1e14 && (i != 0 || !math.Signbit(n)) {
		return strconv.AppendInt(dst, i, 10)
	}
	// A number with a few decimals is the nearest to its own text, so that is also how it rounds.
	const scale = 1e6
	if size := math.Abs(n); size >= 1e-3 && size < 1e8 {
		if scaled := int64(size*scale + 0.5); float64(scaled)/scale == size {
			if n < 0 {
				dst = append(dst, '-')
			}
			dst = strconv.AppendInt(dst, scaled/scale, 10)
			point := len(dst)
			dst = strconv.AppendInt(dst, scale+scaled%scale, 10)
			for dst[point] = '.'; dst[len(dst)-1] == '0'; {
				dst = dst[:len(dst)-1]
			}
			return dst
		}
	}
	return AppendDigits(dst, n, Digits)
}

// Parse returns the number that a whole string spells.
func Parse(text string) (float64, bool) {
	if n, length := scanPlain(text); length == len(text) {
		return n, length > 0
	}
	text, _, _ = strings.Cut(text, "\x00")
	text = strings.Trim(text, Spaces)
	n, length := Scan(text)
	return n, length > 0 && length == len(text)
}

// scanPlain reads leading digits with at most one point, as long as one division gives the exact result.
func scanPlain(text string) (_ float64, length int) {
	digits, scale, step := 0, 1, 1
	for ; length < min(len(text), 15); length++ {
		if text[length] == '.' && step == 1 && length > 0 {
			step = 10
			continue
		}
		if !isDigit(text[length]) {
			break
		}
		digits, scale = 10*digits+int(text[length]-'0'), scale*step
	}
	return float64(digits) / float64(scale), length
}

// Scan reads the number at the start of text, as C's strtod does. Its length is zero if there is none.
func Scan(text string) (n float64, length int) {
	if n, length = scanPlain(text); length > 0 && (length == len(text) || text[length] == ',' || text[length]|0x20 == '}') {
		return n, length // the common case in JSON, before a comma or either closing bracket
	}
	start, sign := 0, 1.0
	if strings.HasPrefix(text, "-") {
		start, sign = 1, -1
	} else if strings.HasPrefix(text, "+") {
		start = 1
	}
	rest := text[start:]
	switch {
	case hasPrefixFold(rest, "infinity"):
		return math.Inf(int(sign)), start + len("infinity")
	case hasPrefixFold(rest, "inf"):
		return math.Inf(int(sign)), start + len("inf")
	case hasPrefixFold(rest, "nan"):
		return math.Copysign(math.NaN(), sign), start + len("nan") + payloadLength(rest[len("nan"):])
	case hasPrefixFold(rest, "0x"):
		if length, scaled := numeralLength(rest[2:], isHexDigit, 'p'); length > 0 && scaled {
			return parseNumeral(text[:start+2+length], ""), start + 2 + length
		} else if length > 0 {
			return parseNumeral(text[:start+2+length], "p0"), start + 2 + length
		}
	}
	if length, _ = numeralLength(rest, isDigit, 'e'); length == 0 {
		return 0, 0
	}
	return parseNumeral(text[:start+length], ""), start + length
}

// payloadLength measures the letters and digits in parentheses that may follow "nan".
func payloadLength(text string) int {
	if !strings.HasPrefix(text, "(") {
		return 0
	}
	end := 1
	for end < len(text) && (isDigit(text[end]) || text[end]|0x20-'a' < 26 || text[end] == '_') {
		end++
	}
	if !strings.HasPrefix(text[end:], ")") {
		return 0
	}
	return end + 1
}

func parseNumeral(text, suffix string) float64 {
	n, err := strconv.ParseFloat(text+suffix, 64)
	if err != nil && !errors.Is(err, strconv.ErrRange) {
		return math.NaN()
	}
	return n
}

func numeralLength(text string, digit func(byte) bool, exponent byte) (length int, scaled bool) {
	skip := func(i int, is func(byte) bool) int {
		for i < len(text) && is(text[i]) {
			i++
		}
		return i
	}
	length = skip(0, digit)
	if length < len(text) && text[length] == '.' {
		if length = skip(length+1, digit); length == 1 {
			return 0, false
		}
	}
	if length == 0 || length == len(text) || text[length]|0x20 != exponent {
		return length, false
	}
	first := length + 1
	if first < len(text) && (text[first] == '+' || text[first] == '-') {
		first++
	}
	if end := skip(first, isDigit); end > first {
		return end, true
	}
	return length, false
}

func hasPrefixFold(text, prefix string) bool {
	return len(text) >= len(prefix) && text[0]|0x20 == prefix[0] && strings.EqualFold(text[:len(prefix)], prefix)
}

func isDigit(b byte) bool    { return b-'0' < 10 }
func isHexDigit(b byte) bool { return isDigit(b) || b|0x20-'a' < 6 }
