package collection

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestAWindowHoldsWhatAWholeSortWould(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	special := []float64{0, math.Copysign(0, -1), math.Inf(1), math.Inf(-1), 5e-324, -5e-324}
	for round := range 300 {
		n, spread := random.IntN(10*round+1), 1<<random.IntN(20)
		numbers, items, want := make([]float64, n), make([]Ranked, n), make([]int, n)
		for i := range n {
			if numbers[i] = float64(random.IntN(spread)-spread/3) / 7; random.IntN(20) == 0 {
				numbers[i] = special[random.IntN(len(special))]
			}
			items[i], want[i] = Ranked{KeyOf(numbers[i]), i}, i
		}
		slices.SortFunc(want, func(a, b int) int { return cmp.Or(cmp.Compare(numbers[a], numbers[b]), b-a) })
		from := random.IntN(n + 1)
		to := from + random.IntN(n-from+1)
		SortWindow(items, from, to, func(a, b int) int { return b - a })
		for i := from; i < to; i++ {
			if items[i].Index != want[i] {
				t.Fatalf("round %d: place %d of %d has index %d, want %d", round, i, n, items[i].Index, want[i])
			}
		}
	}
}
