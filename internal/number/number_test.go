package number

import (
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
)

func checkParser[T comparable](t *testing.T, parse func([]byte) (T, bool), accepted map[string]T, refused ...string) {
	t.Helper()
	for text, want := range accepted {
		if got, ok := parse([]byte(text)); !ok || got != want {
			t.Errorf("%q: got %v, %v; want %v", text, got, ok, want)
		}
	}
	for _, text := range refused {
		if got, ok := parse([]byte(text)); ok {
			t.Errorf("%q: got %v; want it refused", text, got)
		}
	}
}

func TestParseInt(t *testing.T) {
	checkParser(t, ParseInt,
		map[string]int64{"0": 0, "7": 7, "-10": -10, "9223372036854775807": math.MaxInt64, "-9223372036854775808": math.MinInt64},
		"", "-", "-0", "00", "01", "+1", " 1", "1 ", "1.0", "1e3", "1_0", "1\x00",
		"9223372036854775808", "-9223372036854775809", "18446744073709551617")
}

func TestParseUint(t *testing.T) {
	checkParser(t, ParseUint,
		map[string]uint64{"0": 0, "-0": 0, "007": 7, "+7": 7, "\t\t7": 7, "18446744073709551615": math.MaxUint64},
		"", " ", "+", "-1", "7 ", "0x7", "18446744073709551616", "99999999999999999999")
}

func TestParseFloat(t *testing.T) {
	checkParser(t, ParseFloat,
		map[string]float64{
			"0": 0, "1.5": 1.5, "+.5": 0.5, "-5.": -5, "007": 7, "1E3": 1000, "1e-2": 0.01, "0e999999999999999999999": 0,
			"0x10": 16, "-0X1.8p1": -3, "0x.8": 0.5, "0x1e3": 0x1e3, "5e-324": 5e-324,
			"inf": math.Inf(1), "+Inf": math.Inf(1), "-INFINITY": math.Inf(-1),
		},
		"", ".", "-", "e3", "1e", "1e+", " 1", "1 ", "1\x00", "1_0", "0x", "0x1_0", "0x.", "0x1p", "1p3", "--1",
		"nan", "-nan", "infi", "1e309", "-1e309", "1e-400")
}

func TestParseFloatBound(t *testing.T) {
	checkParser(t, ParseFloatBound,
		map[string]float64{"": 0, "\t\t1.5": 1.5, "2\x00x": 2, "1e999": math.Inf(1), "1e-999": 0, "-inf": math.Inf(-1)},
		" ", "1 ", "nan", "x")
}

func TestAppendFloat(t *testing.T) {
	for _, c := range []struct {
		f    float64
		want string
	}{
		{0, "0"}, {math.Copysign(0, -1), "-0"}, {math.Inf(1), "inf"}, {math.Inf(-1), "-inf"}, {math.NaN(), "nan"},
		{-3, "-3"}, {0.1, "0.1"}, {1.0 / 3, "0.3333333333333333"}, {1e18, "1000000000000000000"},
		{1 << 62, "4611686018427387904"}, {1 << 63, "9223372036854776000"}, {1e19, "1e+19"}, {-1.5e300, "-1.5e+300"},
		{1e-6, "0.000001"}, {1e-7, "1e-7"}, {0.00012345, "1.2345e-4"}, {0.0012345, "0.0012345"},
		{12345.123456, "12345.123456"}, {12345.1234567, "1.23451234567e+4"}, {5e-324, "5e-324"},
	} {
		if got := string(AppendFloat([]byte("="), c.f)); got != "="+c.want {
			t.Errorf("%g: got %s, want =%s", c.f, got, c.want)
		}
	}
}

func TestFloatsSurvivePrinting(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 50_000 {
		short := float64(random.Int64N(1e9)) / math.Pow10(random.IntN(30))
		for _, f := range []float64{math.Float64frombits(random.Uint64()), short} {
			text := AppendFloat(nil, f)
			if got, ok := ParseFloat(text); !math.IsNaN(f) && (!ok || got != f) {
				t.Fatalf("%g printed as %s and parsed as %g, %v", f, text, got, ok)
			}
		}
	}
}

func TestExtendedSums(t *testing.T) {
	const refused, notFinite = "refused", "not finite"
	sum := func(a, b string) string {
		x, okX := ParseExtended([]byte(a))
		y, okY := ParseExtended([]byte(b))
		if !okX || !okY {
			return refused
		}
		z, ok := x.Add(y)
		if !ok {
			return notFinite
		}
		return string(AppendExtended(nil, z))
	}
	for _, c := range [][3]string{
		{"0.1", "0.2", "0.3"}, {"10.5", "0.1", "10.6"}, {"5.0e3", "2.0e2", "5200"}, {"1", "-1", "0"},
		{"1000", "1.8", "1001.79999999999999999"}, {"0", "-1e-18", "0"}, {"0", "1e-17", "0.00000000000000001"},
		{"18446744073709551615", "0", "18446744073709551615"}, {"18446744073709551616", "1", "18446744073709551616"},
		{"0x10", "0x.8p1", "17"}, {"0", "1.9e-4951", "0"}, {"0", "0e99999999999", "0"},
		{"1", "inf", notFinite}, {"-inf", "inf", notFinite}, {"1e4932", "1e4932", notFinite},
		{"0", "1.2e4932", refused}, {"0", "1.8e-4951", refused}, {"0", "1e99999999999", refused}, {"0", "0x1p-99999999999", refused},
		{"0", "nan", refused}, {"0", " 1", refused}, {"0", "", refused},
		{"1", strings.Repeat("0", 5119), "1"}, {"1", strings.Repeat("0", 5120), refused},
	} {
		if got := sum(c[0], c[1]); got != c[2] {
			t.Errorf("%s + %.30s: got %.30s, want %s", c[0], c[1], got, c[2])
		}
	}
}

func TestNoAllocation(t *testing.T) {
	inputs := [][]byte{[]byte("12345"), []byte("-1.2345678901234567e-100"), []byte("inf"), []byte("junk")}
	buffer := make([]byte, 0, 64)
	allocations := testing.AllocsPerRun(10, func() {
		for _, b := range inputs {
			ParseInt(b)
			ParseUint(b)
			ParseFloatBound(b)
			f, _ := ParseFloat(b)
			AppendFloat(buffer, f)
		}
	})
	if allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}

func FuzzAgreesWithStrconv(f *testing.F) {
	for _, seed := range []string{"-12", "1.25e-3", "0x1.8p1", "9223372036854775808"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		want, err := strconv.ParseInt(text, 10, 64)
		canonical := err == nil && strconv.FormatInt(want, 10) == text
		if got, ok := ParseInt([]byte(text)); ok != canonical || ok && got != want {
			t.Errorf("ParseInt(%q) = %d, %v", text, got, ok)
		}
		got, ok := ParseFloat([]byte(text))
		if want, err := strconv.ParseFloat(text, 64); ok && err == nil && math.Float64bits(got) != math.Float64bits(want) {
			t.Errorf("ParseFloat(%q) = %g, want %g", text, got, want)
		}
		if _, wide := ParseExtended([]byte(text)); ok && !wide && len(text) <= maxExtendedText {
			t.Errorf("%q is a double but not an Extended", text)
		}
	})
}
