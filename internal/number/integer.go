// Package number parses and prints numbers as Redis does. Clients see these
// rules in every counter, score and error, and they differ from strconv's in
// what they accept and in when they print an exponent.
package number

import "math"

// maxInt64Digits is the length of math.MaxInt64. So many digits always fit in a uint64.
const maxInt64Digits = 19

// ParseInt parses a 64-bit integer in its one canonical spelling: no plus sign,
// leading zero, space or "-0". Printing the result gives back b.
func ParseInt(b []byte) (int64, bool) {
	negative := len(b) > 0 && b[0] == '-'
	if negative {
		b = b[1:]
	}
	if len(b) == 0 || len(b) > maxInt64Digits {
		return 0, false
	}
	if b[0] == '0' {
		return 0, len(b) == 1 && !negative
	}
	var n uint64
	for _, c := range b {
		if !isDigit(c) {
			return 0, false
		}
		n = n*10 + uint64(c-'0')
	}
	switch {
	case negative && n <= -math.MinInt64:
		return int64(-n), true
	case !negative && n <= math.MaxInt64:
		return int64(n), true
	}
	return 0, false
}

// ParseUint parses an unsigned 64-bit integer, such as either half of a stream
// ID. Redis is laxer here than in ParseInt: leading spaces, a plus sign and
// leading zeros are allowed. A negative number is not.
func ParseUint(b []byte) (uint64, bool) {
	negative, b := cutSign(trimLeadingSpace(b))
	if len(b) == 0 {
		return 0, false
	}
	var n uint64
	for _, c := range b {
		digit := uint64(c - '0')
		if !isDigit(c) || n > (math.MaxUint64-digit)/10 {
			return 0, false
		}
		n = n*10 + digit
	}
	if negative && n != 0 {
		return 0, false
	}
	return n, true
}
