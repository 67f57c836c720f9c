package jsondoc

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"math"
	"math/big"
	"strconv"
)

// The errors of arithmetic.
var (
	ErrOverflow  = errors.New("numeric overflow")
	ErrNotFinite = errors.New("result is not a number")
)

// Number is an integer from -2^63 to 2^64-1, or a finite float. The zero Number is the integer 0.
type Number struct {
	form numberForm
	bits uint64
}

type numberForm uint8

const (
	signed   numberForm = iota
	unsigned            // above the largest signed integer
	floating
)

func intNumber(n int64) Number     { return Number{signed, uint64(n)} }
func floatNumber(f float64) Number { return Number{floating, math.Float64bits(f)} }

func uintNumber(n uint64) Number {
	if n > math.MaxInt64 {
		return Number{unsigned, n}
	}
	return Number{signed, n}
}

func finite(f float64) (Number, error) {
	if math.IsNaN(f) || math.IsInf(f, 0) {
		return Number{}, ErrNotFinite
	}
	return floatNumber(f), nil
}

// Number returns the value of an Integer or a Float.
func (v Value) Number() Number {
	tag, digits := v.packed[0], v.packed[1:]
	if tag == tagFloat {
		return Number{floating, binary.LittleEndian.Uint64(digits)}
	}
	negative := digits[0] == '-'
	if negative {
		digits = digits[1:]
	}
	var magnitude uint64
	decimals := 0
	for i, digit := range digits {
		if digit == '.' {
			decimals = len(digits) - i - 1
		} else {
			magnitude = magnitude*10 + uint64(digit-'0')
		}
	}
	switch {
	case tag > tagDecimal:
		f := float64(magnitude) / math.Pow10(decimals) // both are exact, so the quotient is rounded once
		if negative {
			f = -f
		}
		return floatNumber(f)
	case negative:
		return Number{signed, -magnitude}
	}
	return uintNumber(magnitude)
}

// Int returns the number if it is an integer that fits.
func (n Number) Int() (_ int64, ok bool) { return int64(n.bits), n.form == signed }

// IsFloat reports whether the number is a float, even a whole one.
func (n Number) IsFloat() bool { return n.form == floating }

// Float returns the float that is nearest to the number.
func (n Number) Float() float64 {
	switch n.form {
	case signed:
		return float64(int64(n.bits))
	case unsigned:
		return float64(n.bits)
	default:
		return math.Float64frombits(n.bits)
	}
}

// compare orders numbers by value. An integer that meets a float is converted.
func (n Number) compare(m Number) int {
	switch {
	case n.form == floating || m.form == floating:
		return cmp.Compare(n.Float(), m.Float())
	case n.form != m.form:
		return cmp.Compare(n.form, m.form)
	}
	return cmp.Compare(int64(n.bits), int64(m.bits))
}

// Add returns the sum, which is an integer if both numbers are.
func (n Number) Add(m Number) (Number, error) {
	if n.form == floating || m.form == floating {
		return finite(n.Float() + m.Float())
	}
	if a, b := int64(n.bits), int64(m.bits); n.form == signed && m.form == signed && (a+b > a) == (b > 0) {
		return intNumber(a + b), nil
	}
	return n.exactly(m, (*big.Int).Add)
}

func (n Number) subtract(m Number) (Number, error) {
	if n.form == floating || m.form == floating {
		return finite(n.Float() - m.Float())
	}
	if a, b := int64(n.bits), int64(m.bits); n.form == signed && m.form == signed && (a-b < a) == (b > 0) {
		return intNumber(a - b), nil
	}
	return n.exactly(m, (*big.Int).Sub)
}

// Multiply returns the product, which is an integer if both numbers are.
func (n Number) Multiply(m Number) (Number, error) {
	const surelyFits = 1 << 62
	switch product := n.Float() * m.Float(); {
	case n.form == floating || m.form == floating:
		return finite(product)
	case math.Abs(product) < surelyFits:
		return Number{signed, n.bits * m.bits}, nil
	}
	return n.exactly(m, (*big.Int).Mul)
}

// Raise returns n to the power of m, which is an integer if both numbers are.
func (n Number) Raise(m Number) (Number, error) {
	switch {
	case n.form == floating || m.form == floating:
		return finite(math.Pow(n.Float(), m.Float()))
	case m.Float() < 0, m.Float() > 64 && math.Abs(n.Float()) > 1:
		return Number{}, ErrOverflow
	}
	return n.exactly(m, func(z, x, y *big.Int) *big.Int { return z.Exp(x, y, nil) })
}

// exactly computes with two integers. Signed ones must give a signed one, as in Redis.
func (n Number) exactly(m Number, operate func(z, x, y *big.Int) *big.Int) (Number, error) {
	switch z := operate(new(big.Int), n.big(), m.big()); {
	case z.IsInt64():
		return intNumber(z.Int64()), nil
	case z.IsUint64() && (n.form == unsigned || m.form == unsigned):
		return uintNumber(z.Uint64()), nil
	}
	return Number{}, ErrOverflow
}

func (n Number) big() *big.Int {
	if n.form == unsigned {
		return new(big.Int).SetUint64(n.bits)
	}
	return big.NewInt(int64(n.bits))
}

func (n Number) pack(dst []byte) []byte {
	if n.form == floating {
		return binary.LittleEndian.AppendUint64(append(dst, tagFloat), n.bits)
	}
	start := len(dst)
	dst = n.AppendText(append(dst, tagInteger))
	dst[start] += byte(len(dst) - start - 1)
	return dst
}

// AppendText appends the number as JSON. A float has a point or an exponent.
func (n Number) AppendText(dst []byte) []byte {
	switch n.form {
	case signed:
		return strconv.AppendInt(dst, int64(n.bits), 10)
	case unsigned:
		return strconv.AppendUint(dst, n.bits, 10)
	default:
		return appendFloat(dst, n.Float())
	}
}

// appendFloat gives the fewest digits that parse back to f, in RedisJSON's notation.
func appendFloat(dst []byte, f float64) []byte {
	if size := math.Abs(f); size == 0 || size >= 1e-5 && size < 1e16 {
		if dst = strconv.AppendFloat(dst, f, 'f', -1, 64); f == math.Trunc(f) {
			dst = append(dst, ".0"...)
		}
		return dst
	}
	dst = strconv.AppendFloat(dst, f, 'e', -1, 64)
	sign := bytes.LastIndexByte(dst, 'e') + 1
	exponent := bytes.TrimLeft(dst[sign+1:], "0")
	if dst[sign] == '-' {
		sign++
	}
	return append(dst[:sign], exponent...)
}
