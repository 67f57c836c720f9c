package dialect

import "math"

// power is math.Pow with the accuracy of C's. Go squares repeatedly, which doubles
// the rounding error each time; here the products carry twice the digits.
func power(x, y float64) float64 {
	rough := math.Pow(x, y)
	whole, fraction := math.Modf(math.Abs(y))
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
