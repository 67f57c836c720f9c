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
	// No text of maxExtendedText bytes is in range with a scale beyond these.
	maxDecimalScale = 4951 + maxExtendedText
	maxBinaryScale  = -extendedMinExponent + 4*maxExtendedText
)

// Extended is a C long double as on x86, with a 64-bit mantissa: the type in
// which INCRBYFLOAT and HINCRBYFLOAT add, so that 0.1 and 0.2 make 0.3. It is
// immutable, and its zero value is 0.
type Extended struct {
	value *big.Float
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
		return Extended{newExtendedFloat().SetInf(l.negative)}, true
	case l.significantDigits() == 0:
		return Extended{}, true
	}
	f, ok := l.bigFloat()
	if !ok || f.MantExp(nil) > extendedMaxExponent || f.MantExp(nil) <= extendedMinExponent {
		return Extended{}, false
	}
	if l.negative {
		f.Neg(f)
	}
	return Extended{f}, true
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
func (x Extended) IsInf() bool { return x.float().IsInf() }

// Add returns x+y, or false if that is not a finite number.
func (x Extended) Add(y Extended) (Extended, bool) {
	if x.IsInf() || y.IsInf() {
		return Extended{}, false
	}
	sum := newExtendedFloat().Add(x.float(), y.float())
	if sum.MantExp(nil) > extendedMaxExponent {
		return Extended{}, false
	}
	return Extended{sum}, true
}

// AppendExtended appends x, which is finite, to 17 decimal places, with neither
// an exponent nor trailing zeros.
func AppendExtended(dst []byte, x Extended) []byte {
	f := x.float()
	if f.MantExp(nil) < invisibleExponent {
		return append(dst, '0')
	}
	text := f.Append(nil, 'f', extendedDecimals)
	text = bytes.TrimSuffix(bytes.TrimRight(text, "0"), []byte("."))
	if string(text) == "-0" {
		return append(dst, '0')
	}
	return append(dst, text...)
}

func (x Extended) float() *big.Float {
	if x.value == nil {
		return newExtendedFloat()
	}
	return x.value
}

func newExtendedFloat() *big.Float { return new(big.Float).SetPrec(extendedPrecision) }
