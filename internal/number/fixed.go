package number

import (
	"math"
	"strconv"
)

// AppendFixed is strconv's 'f' format with from 1 to 18 decimals, and is quicker.
func AppendFixed(dst []byte, f float64, decimals int) []byte {
	fraction, exponent := math.Frexp(math.Abs(f))
	if !(fraction < 1) || exponent > 64 || exponent < invisibleExponent {
		return strconv.AppendFloat(dst, f, 'f', decimals, 64)
	}
	if math.Signbit(f) {
		dst = append(dst, '-')
	}
	return appendFixed(dst, uint64(fraction*(1<<53))<<11, exponent, decimals)
}

// appendFixed appends mantissa × 2^(exponent-64), for an exponent from invisibleExponent to 64.
func appendFixed(dst []byte, mantissa uint64, exponent, decimals int) []byte {
	parts := wide{low: mantissa}.shiftLeft(64 + exponent)
	whole, scale := parts.high, uint64(math.Pow10(decimals))
	scaled := parts.times(scale)
	fraction := scaled.high
	if scaled.roundsUp() {
		if fraction++; fraction == scale {
			whole, fraction = whole+1, 0
		}
	}
	var digits Digits
	dst = append(dst, digits.FormatUint(whole)...)
	text := digits.FormatUint(scale + fraction) // the leading one keeps the zeros after it
	text[0] = '.'
	return append(dst, text...)
}
