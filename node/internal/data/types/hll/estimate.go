package hll

import "math"

// histogram counts the registers of each rank.
type histogram [registerMask + 1]int

// estimate is Otmar Ertl's improved raw estimator (arXiv:1702.01284). It is the
// harmonic mean of the original algorithm, with sigma standing in for the empty
// registers and tau for the saturated ones, so it needs no table of corrections
// at either end of the range.
//
// The count is stored in the sketch and must be the same on every machine. Each
// float64(x*y) below keeps the compiler from fusing the product into a sum.
func (h *histogram) estimate() int64 {
	const m, alpha = RegisterCount, 1 / (2 * math.Ln2)
	z := float64(m * tau(float64(m-h[maxRank])/m))
	for rank := maxRank - 1; rank >= 1; rank-- {
		z = float64((z + float64(h[rank])) * 0.5)
	}
	z += float64(m * sigma(float64(h[0])/m))
	count := math.Round(alpha * m * m / z)
	if count >= math.MaxInt64 {
		return math.MaxInt64
	}
	return int64(count)
}

// sigma is x plus the sum of x^(2^k) * 2^(k-1) over all k >= 1.
func sigma(x float64) float64 {
	if x == 1 {
		return math.Inf(1)
	}
	for sum, weight := x, 1.0; ; weight *= 2 {
		x *= x
		next := sum + float64(x*weight)
		if next == sum {
			return sum
		}
		sum = next
	}
}

// tau is a third of 1 - x less the sum of (1 - x^(2^-k))^2 * 2^-k over all k >= 1.
func tau(x float64) float64 {
	if x == 0 || x == 1 {
		return 0
	}
	for sum, weight := 1-x, 0.5; ; weight /= 2 {
		x = math.Sqrt(x)
		next := sum - float64((1-x)*(1-x)*weight)
		if next == sum {
			return sum / 3
		}
		sum = next
	}
}
