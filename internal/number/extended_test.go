package number

import (
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
)

func TestExtendedSumsMatchBigFloats(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	draw := func() string {
		sign := []string{"", "-"}[random.IntN(2)]
		if random.IntN(4) == 0 { // near a power of two, where ties and carries are
			power := new(big.Int).Lsh(big.NewInt(1), uint(60+random.IntN(8)))
			return sign + power.Add(power, big.NewInt(int64(random.IntN(17)-8))).String() + []string{"", ".5", ".25"}[random.IntN(3)]
		}
		return fmt.Sprintf("%s%d.%de%d", sign, random.Uint64()>>random.IntN(65), random.Uint64()>>random.IntN(65), random.IntN(40)-20)
	}
	exact := func(text string) *big.Float {
		r, _ := new(big.Rat).SetString(text)
		return newExtendedFloat().SetRat(r)
	}
	for range 20_000 {
		a, b := draw(), draw()
		x, _ := ParseExtended([]byte(a))
		y, _ := ParseExtended([]byte(b))
		sum, _ := x.Add(y)
		want := strings.TrimSuffix(strings.TrimRight(newExtendedFloat().Add(exact(a), exact(b)).Text('f', extendedDecimals), "0"), ".")
		if want == "-0" {
			want = "0"
		}
		if got := string(AppendExtended(nil, sum)); got != want {
			t.Fatalf("%s + %s = %s, want %s", a, b, got, want)
		}
	}
}

func TestAppendFixedMatchesStrconv(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	numbers := []float64{0, math.Copysign(0, -1), math.Inf(1), math.NaN(), 0.99999, 0.03125, 0.09375, 1 << 63, 1 << 64, 5e-324}
	for range 10_000 {
		numbers = append(numbers, math.Ldexp(random.Float64()-0.5, random.IntN(140)-70), float64(random.IntN(1000))/256)
	}
	for _, f := range numbers {
		for _, decimals := range []int{4, 17} {
			if got, want := string(AppendFixed(nil, f, decimals)), strconv.FormatFloat(f, 'f', decimals, 64); got != want {
				t.Fatalf("got %s, want %s", got, want)
			}
		}
	}
}
