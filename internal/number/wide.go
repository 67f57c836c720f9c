package number

import "math/bits"

// wide is an unsigned integer of 192 bits, in which the usual operations on an Extended are exact.
type wide struct{ high, middle, low uint64 }

func (w wide) isZero() bool { return w == wide{} }

func (w wide) bitLen() int {
	switch {
	case w.high != 0:
		return 128 + bits.Len64(w.high)
	case w.middle != 0:
		return 64 + bits.Len64(w.middle)
	}
	return bits.Len64(w.low)
}

// shiftLeft drops the bits that pass the top.
func (w wide) shiftLeft(n int) wide {
	for ; n >= 64; n -= 64 {
		w = wide{w.middle, w.low, 0}
	}
	left, right := uint(n), uint(64-n)
	return wide{w.high<<left | w.middle>>right, w.middle<<left | w.low>>right, w.low << left}
}

func (w wide) plus(n uint64) wide {
	low, carry := bits.Add64(w.low, n, 0)
	middle, carry := bits.Add64(w.middle, 0, carry)
	return wide{w.high + carry, middle, low}
}

func (w wide) minus(n uint64) wide {
	low, borrow := bits.Sub64(w.low, n, 0)
	middle, borrow := bits.Sub64(w.middle, 0, borrow)
	return wide{w.high - borrow, middle, low}
}

// times multiplies the low 128 bits.
func (w wide) times(n uint64) wide {
	carried, low := bits.Mul64(w.low, n)
	high, middle := bits.Mul64(w.middle, n)
	middle, carry := bits.Add64(middle, carried, 0)
	return wide{high + carry, middle, low}
}

func (w wide) dividedBy(n uint64) (quotient wide, remainder uint64) {
	quotient.high, remainder = bits.Div64(0, w.high, n)
	quotient.middle, remainder = bits.Div64(remainder, w.middle, n)
	quotient.low, remainder = bits.Div64(remainder, w.low, n)
	return quotient, remainder
}

// roundsUp reports whether the top word is to rise when the rest is rounded off, with a tie going to even.
func (w wide) roundsUp() bool {
	const half = 1 << 63
	return w.middle > half || w.middle == half && (w.low != 0 || w.high&1 != 0)
}
