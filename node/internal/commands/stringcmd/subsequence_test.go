package stringcmd

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// classicPlaces returns the places of the subsequence, last first, from the full table of lengths.
func classicPlaces(a, b []byte) (places [][2]int) {
	lengths := make([][]int, len(a)+1)
	for i := range lengths {
		lengths[i] = make([]int, len(b)+1)
		for j := 1; i > 0 && j <= len(b); j++ {
			if lengths[i][j] = max(lengths[i-1][j], lengths[i][j-1]); a[i-1] == b[j-1] {
				lengths[i][j] = lengths[i-1][j-1] + 1
			}
		}
	}
	for i, j := len(a), len(b); i > 0 && j > 0; {
		switch {
		case a[i-1] == b[j-1]:
			i, j = i-1, j-1
			places = append(places, [2]int{i, j})
		case lengths[i-1][j] > lengths[i][j-1]:
			i--
		default:
			j--
		}
	}
	return places
}

func TestCommonRunsAgreeWithTheClassicTable(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	text := func(letters int) []byte {
		b := make([]byte, random.IntN(200))
		for i := range b {
			b[i] = byte(random.IntN(letters))
		}
		return b
	}
	for range 1000 {
		letters := 1 << random.IntN(9)
		a, b := text(letters), text(letters)
		runs, length := commonRuns(a, b)
		var places [][2]int
		for _, r := range runs {
			for k := r.length - 1; k >= 0; k-- {
				places = append(places, [2]int{r.inA + k, r.inB + k})
			}
		}
		if want := classicPlaces(a, b); !slices.Equal(places, want) || length != len(want) {
			t.Fatalf("%q and %q: got %d at %v, want %v", a, b, length, places, want)
		}
	}
}
