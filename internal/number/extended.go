package number

import (
	"bytes"
	"math/big"
)

// The x87 80-bit format. Exponents are as big.Float counts them, for a mantissa in [0.5, 1).
const (
	extendedPrecision   = 64
	extendedMaxExponent = 16384
	extendedMinExponent = -16446 // less than half the smallest subnormal, which rounds to zero

	// maxExtendedText is Redis's limit on the length of such a number.
	maxExtendedText = 5*1024 - 1
	// extendedDecimals is how many places Redis prints before it trims zeros.
	extendedDecimals = 17
	// Below 2^invisibleExponent, all of those places are zero.
	invisibleExponent = -60
	// So many digits fit in 128 bits, and this power of five in 63.
	wideDigits     = 38
	widePowerOfTen = 27
	// No text of maxExtendedText bytes is in range with a scale beyond these.
	maxDecimalScale = 4951 + maxExtendedText
	maxBinaryScale  = -extendedMinExponent + 4*maxExtendedText
)

// Extended is a C long double as on x86, with a 64-bit mantissa: the type in
// which INCRBYFLOAT and HINCRBYFLOAT add, so that 0.1 and 0.2 make 0.3. It is
// immutable, and its zero value is 0.
type Extended struct {
	// The magnitude is mantissa × 2^(exponent-64). The mantissa is zero, or has its top bit set.
	mantissa           uint64
	exponent           int
	negative, infinite bool
}

// rounded returns the Extended nearest to magnitude × 2^exponent.
func rounded(magnitude wide, exponent int, negative bool) Extended {
	if magnitude.isZero() {
		return Extended{}
	}
	length := magnitude.bitLen()
	magnitude = magnitude.shiftLeft(192 - length)
	x := Extended{mantissa: magnitude.high, exponent: exponent + length, negative: negative}
	if magnitude.roundsUp() {
		if x.mantissa++; x.mantissa == 0 {
			x.mantissa, x.exponent = 1<<63, x.exponent+1
		}
	}
	return x
}

// ParseExtended follows the rules of ParseFloat, over the wider range of an Extended.
func ParseExtended(b []byte) (Extended, bool) {
	if len(b) > maxExtendedText {
		return Extended{}, false
	}
	l, ok := scanLiteral(b)
	switch {
	case !ok:
		return Extended{}, false
	case l.infinite:
		return Extended{negative: l.negative, infinite: true}, true
	case l.significantDigits() == 0:
		return Extended{}, true
	}
	if !l.hex && len(l.whole)+len(l.fraction) <= wideDigits && max(l.scale(), -l.scale()) <= widePowerOfTen {
		return l.shortExtended(), true
	}
	return l.longExtended()
}

// shortExtended rounds a literal within wideDigits and widePowerOfTen.
func (l *literal) shortExtended() Extended {
	var digits wide
	for _, part := range [...][]byte{l.whole, l.fraction} {
		for _, c := range part {
			digits = digits.times(10).plus(uint64(c - '0'))
		}
	}
	// A power of ten is one of two, which goes to the exponent, times one of five.
	scale, powerOfFive := int(l.scale()), uint64(1)
	for range max(scale, -scale) {
		powerOfFive *= 5
	}
	if scale >= 0 {
		return rounded(digits.times(powerOfFive), scale, l.negative)
	}
	shift := 192 - digits.bitLen()
	quotient, remainder := digits.shiftLeft(shift).dividedBy(powerOfFive)
	quotient.low |= min(remainder, 1) // far below the last place, where it only breaks a tie
	return rounded(quotient, scale-shift, l.negative)
}

func (l *literal) longExtended() (Extended, bool) {
	f, ok := l.bigFloat()
	if !ok || f.MantExp(nil) > extendedMaxExponent || f.MantExp(nil) <= extendedMinExponent {
		return Extended{}, false
	}
	exponent := f.MantExp(f)
	mantissa, _ := f.SetMantExp(f, extendedPrecision).Uint64()
	return Extended{mantissa: mantissa, exponent: exponent, negative: l.negative}, true
}

// bigFloat returns the magnitude of l, rounded once. It refuses a scale that is
// surely out of range, which bounds its cost.
func (l *literal) bigFloat() (*big.Float, bool) {
	base, limit := 10, int64(maxDecimalScale)
	if l.hex {
		base, limit = 16, maxBinaryScale
	}
	scale := l.scale()
	if max(scale, -scale) > limit {
		return nil, false
	}
	digits, _ := new(big.Int).SetString(string(l.whole)+string(l.fraction), base)
	f := newExtendedFloat()
	if l.hex {
		return f.SetMantExp(f.SetInt(digits), int(scale)), true
	}
	power := new(big.Int).Exp(big.NewInt(10), big.NewInt(max(scale, -scale)), nil)
	if scale >= 0 {
		return f.SetInt(digits.Mul(digits, power)), true
	}
	return f.Quo(new(big.Float).SetInt(digits), new(big.Float).SetInt(power)), true
}

// IsInf reports whether x is an infinity.
func (x Extended) IsInf() bool { return x.infinite }

// Add returns x+y, or false if that is not a finite number.
func (x Extended) Add(y Extended) (Extended, bool) {
	if x.IsInf() || y.IsInf() {
		return Extended{}, false
	}
	if x.mantissa == 0 || y.mantissa != 0 && (y.exponent > x.exponent || y.exponent == x.exponent && y.mantissa > x.mantissa) {
		x, y = y, x
	}
	gap := x.exponent - y.exponent
	if y.mantissa == 0 || gap > extendedPrecision+1 {
		return x, true // y is below a quarter of x's last place
	}
	magnitude := wide{low: x.mantissa}.shiftLeft(gap)
	if x.negative == y.negative {
		magnitude = magnitude.plus(y.mantissa)
	} else {
		magnitude = magnitude.minus(y.mantissa)
	}
	sum := rounded(magnitude, y.exponent-extendedPrecision, x.negative)
	return sum, sum.exponent <= extendedMaxExponent
}

// AppendExtended appends x, which is finite, to 17 decimal places, with neither
// an exponent nor trailing zeros.
func AppendExtended(dst []byte, x Extended) []byte {
	if x.exponent < invisibleExponent {
		return append(dst, '0')
	}
	start := len(dst)
	if x.negative {
		dst = append(dst, '-')
	}
	if x.exponent > extendedPrecision {
		whole := new(big.Int).SetUint64(x.mantissa)
		return append(dst, whole.Lsh(whole, uint(x.exponent-extendedPrecision)).String()...)
	}
	dst = appendFixed(dst, x.mantissa, x.exponent, extendedDecimals)
	if dst = bytes.TrimSuffix(bytes.TrimRight(dst, "0"), []byte(".")); string(dst[start:]) == "-0" {
		return append(dst[:start], '0')
	}
	return dst
}

func newExtendedFloat() *big.Float { return new(big.Float).SetPrec(extendedPrecision) }
