package numeral

import "math"

// Modulo is Lua's %. The conversion keeps the product from being fused with the subtraction.
func Modulo(a, b float64) float64 { return a - float64(math.Floor(a/b)*b) }

// Invalid is what C gives for a function outside its domain: an argument that is
// no number, or else the NaN that prints as "-nan".
func Invalid(x, y float64) float64 {
	switch {
	case math.IsNaN(x):
		return x
	case math.IsNaN(y):
		return y
	}
	return math.Copysign(math.NaN(), -1)
}

// Power is math.Pow with the accuracy of C's. Go squares repeatedly, which doubles
// the rounding error each time; here the products carry twice the digits.
func Power(x, y float64) float64 {
	if y == 2 {
		return x * x
	}
	rough := math.Pow(x, y)
	whole, fraction := math.Modf(math.Abs(y))
	if math.IsNaN(rough) {
		if math.IsNaN(x) && fraction == 0 && math.Mod(whole, 2) == 1 {
			return math.Abs(x)
		}
		return Invalid(x, y)
	}
	if size := math.Abs(rough); !(whole >= 2 && whole < 1<<63 && size > 1e-290 && size < 1e290) {
		return rough
	}
	result, square := wideFloat{high: math.Pow(x, fraction)}, wideFloat{high: x}
	for bits := uint64(whole); bits > 0; bits >>= 1 {
		if bits&1 != 0 {
			result = result.times(square)
		}
		square = square.times(square)
	}
	if y > 0 {
		return result.high
	}
	inverse := 1 / result.high
	return inverse + inverse*(math.FMA(-inverse, result.high, 1)-inverse*result.low)
}

// wideFloat is the sum of a number and what rounding has cut from it.
type wideFloat struct{ high, low float64 }

func (a wideFloat) times(b wideFloat) wideFloat {
	product := float64(a.high * b.high) // the conversion forbids fusing it with the sum
	rest := math.FMA(a.high, b.high, -product) + (a.high*b.low + a.low*b.high)
	high := product + rest
	return wideFloat{high, rest - (high - product)}
}
