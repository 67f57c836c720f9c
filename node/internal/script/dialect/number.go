package dialect

import (
	"errors"
	"math"
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

const spaces = " \t\n\v\f\r"

// smallNumbers spares the commonest results an allocation.
var smallNumbers = func() (boxed [256]lua.LValue) {
	for i := range boxed {
		boxed[i] = lua.LNumber(i)
	}
	return boxed
}()

// Number returns n as a value.
func Number(n float64) lua.LValue {
	if i := uint8(n); i != 0 && float64(i) == n {
		return smallNumbers[i]
	}
	return lua.LNumber(n)
}

// Truncate converts as C does on x86-64, where what does not fit becomes the least integer.
func Truncate(n float64) int64 {
	if n >= -(1<<63) && n < 1<<63 {
		return int64(n)
	}
	return math.MinInt64
}

// Unsigned is Truncate for a number that may need all 64 bits.
func Unsigned(n float64) uint64 {
	if n >= 1<<63 && n < 1<<64 {
		return uint64(n)
	}
	return uint64(Truncate(n))
}

// AppendNumber formats as C's %g with a precision.
func AppendNumber(dst []byte, n float64, precision int) []byte {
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

// ToString returns the text of a string or a number.
func ToString(value lua.LValue) (string, bool) {
	switch v := value.(type) {
	case lua.LString:
		return string(v), true
	case lua.LNumber:
		if i := Truncate(float64(v)); lua.LNumber(i) == v && i != 0 && i > -1e14 && i < 1e14 {
			return strconv.FormatInt(i, 10), true
		}
		var digits [24]byte
		return string(AppendNumber(digits[:0], float64(v), 14)), true
	}
	return "", false
}

// ToNumber returns a number, or the one that a string spells.
func ToNumber(value lua.LValue) (float64, bool) {
	switch v := value.(type) {
	case lua.LNumber:
		return float64(v), true
	case lua.LString:
		text, _, _ := strings.Cut(string(v), "\x00")
		text = strings.Trim(text, spaces)
		n, length := ScanNumber(text)
		return n, length > 0 && length == len(text)
	}
	return 0, false
}

// ScanNumber reads the number at the start of text, as C's strtod does. Its length is zero if there is none.
func ScanNumber(text string) (n float64, length int) {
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
		return math.Copysign(math.NaN(), sign), start + len("nan")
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
