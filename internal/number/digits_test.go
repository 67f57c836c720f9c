package number

import (
	"math"
	"math/rand/v2"
	"strconv"
	"testing"
)

func TestDigitsMatchStrconv(t *testing.T) {
	numbers := []uint64{math.MaxInt64, math.MaxInt64 + 1, math.MaxUint64}
	for power := uint64(1); power < 1e19; power *= 10 {
		numbers = append(numbers, power-1, power, -power, 1-power)
	}
	random := rand.New(rand.NewPCG(1, 2))
	for i := range uint64(10_000) {
		numbers = append(numbers, i*10_001, random.Uint64()>>(i%64))
	}
	var d Digits
	for _, n := range numbers {
		if got := string(d.FormatUint(n)); got != strconv.FormatUint(n, 10) {
			t.Fatalf("FormatUint(%d) = %s", n, got)
		}
		if got := string(d.Format(int64(n))); got != strconv.FormatInt(int64(n), 10) {
			t.Fatalf("Format(%d) = %s", int64(n), got)
		}
	}
}
