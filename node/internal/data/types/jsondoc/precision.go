package jsondoc

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// Precision is a binary format to which the numbers of an array can be rounded.
type Precision struct {
	name string
	bits int // of the significand
	// A normal number lies from 2^(minExponent-1) up to 2^maxExponent.
	minExponent, maxExponent int
}

var (
	fp16 = Precision{"FP16", 11, -13, 16}
	bf16 = Precision{"BF16", 8, -125, 128}
	fp32 = Precision{"FP32", 24, -125, 128}
	fp64 = Precision{"FP64", 53, -1021, 1024}
)

// PrecisionNamed returns FP16, BF16, FP32 or FP64, named in any case.
func PrecisionNamed(name []byte) (_ Precision, found bool) {
	for _, p := range [...]Precision{fp16, bf16, fp32, fp64} {
		if strings.EqualFold(p.name, string(name)) {
			return p, true
		}
	}
	return Precision{}, false
}

// RangeError reports a number that is too large for a Precision.
type RangeError string

func (e RangeError) Error() string { return fmt.Sprintf("value out of range for %s", string(e)) }

func (p Precision) round(f float64) float64 {
	_, exponent := math.Frexp(f)
	scale := max(exponent, p.minExponent) - p.bits
	return math.Ldexp(math.RoundToEven(math.Ldexp(f, -scale)), scale)
}

// shortest returns the decimal with the fewest digits that rounds to f, as RedisJSON prints it.
func (p Precision) shortest(f float64) float64 {
	var buffer [32]byte
	withDecimals := func(decimals, bitSize int) float64 {
		short, _ := strconv.ParseFloat(string(strconv.AppendFloat(buffer[:0], f, 'e', decimals, bitSize)), 64)
		return short
	}
	switch {
	case p == fp32:
		return withDecimals(-1, 32)
	case p == fp64 || f == math.Trunc(f) || math.IsNaN(f):
		return f
	}
	for decimals := 0; ; decimals++ {
		if short := withDecimals(decimals, 64); p.round(short) == f {
			return short
		}
	}
}

// Round returns a value in which each array that holds only numbers has floats of the precision.
func (p Precision) Round(v Parsed) (_ Parsed, err error) {
	if v.packed, err = p.pack(nil, v.Value); err == nil && v.Size() > MaxBytes {
		err = ErrTooLarge
	}
	return v, err
}

func (p Precision) pack(dst []byte, v Value) (_ []byte, err error) {
	if !v.isContainer() {
		return append(dst, v.packed...), nil
	}
	start, onlyNumbers := len(dst), v.Type() == Array
	for c := v.cursor(); onlyNumbers && c.next(); {
		onlyNumbers = c.value.Type().IsNumber()
	}
	dst = begin(dst, v.packed[0])
	for c := v.cursor(); c.next(); {
		if len(dst) > MaxBytes {
			return nil, ErrTooLarge
		} else if !onlyNumbers {
			if dst, err = p.pack(append(dst, c.name...), c.value); err != nil {
				return nil, err
			}
			continue
		}
		f := p.round(c.value.Number().Float())
		if math.Abs(f) >= math.Ldexp(1, p.maxExponent) {
			return nil, RangeError(p.name)
		}
		dst = floatNumber(p.shortest(f)).pack(dst)
	}
	return seal(dst, start), nil
}
