package numeral

import (
	"math"
	"math/rand/v2"
	"strconv"
	"testing"
)

func TestShortCutsAgreeWithTheGeneralConversions(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 200_000 {
		n := float64(random.Int64()>>random.IntN(63)) / math.Pow10(random.IntN(12)) * float64(1-2*random.IntN(2))
		if got, want := string(Append(nil, n)), strconv.FormatFloat(n, 'g', Digits, 64); got != want {
			t.Fatalf("%v is written as %s, want %s", n, got, want)
		}
		text := strconv.FormatFloat(n, 'f', random.IntN(12), 64)
		want, _ := strconv.ParseFloat(text, 64)
		if got, ok := Parse(text); got != want || !ok {
			t.Fatalf("%s is read as %v, %v", text, got, ok)
		}
		if got, length := Scan(text + "]"); got != want || length != len(text) {
			t.Fatalf("%s] is scanned as %v, of length %d", text, got, length)
		}
	}
}

func TestParse(t *testing.T) {
	for text, want := range map[string]float64{"5.": 5, ".5": 0.5, "\t0x1p4\n": 16, "1e1\x00x": 10, "-inf": math.Inf(-1), "1e999": math.Inf(1)} {
		if got, ok := Parse(text); got != want || !ok {
			t.Errorf("%q: got %v, %v", text, got, ok)
		}
	}
	for _, text := range []string{"", ".", "1..2", "1e", "0x", "1 2", "1_0", "nan(", "1,"} {
		if got, ok := Parse(text); ok {
			t.Errorf("%q: got %v", text, got)
		}
	}
}
