package packed

import (
	"math/bits"
	"math/rand/v2"
)

// Choose visits, in ascending order, n distinct numbers below total, chosen
// uniformly, or all of them if there are fewer.
func Choose(n, total int, visit func(int)) {
	var chosen [MaxIndexedPairs / 64]uint64
	if n > total/2 || total > MaxIndexedPairs {
		for i := 0; n > 0 && i < total; i++ {
			if n >= total-i || rand.IntN(total-i) < n {
				visit(i)
				n--
			}
		}
		return
	}
	// Floyd's algorithm, which makes one draw for each number.
	for limit := total - n; limit < total; limit++ {
		i := rand.IntN(limit + 1)
		if chosen[i/64]>>(i%64)&1 != 0 {
			i = limit
		}
		chosen[i/64] |= 1 << (i % 64)
	}
	for i, word := range chosen[:(total+63)/64] {
		for ; word != 0; word &= word - 1 {
			visit(i*64 + bits.TrailingZeros64(word))
		}
	}
}
