package bitmap

import (
	"bytes"
	"fmt"
	"math/big"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

// digits is the model: a bitmap as a text of zeros and ones.
func digits(b []byte) string {
	var text strings.Builder
	for _, c := range b {
		fmt.Fprintf(&text, "%08b", c)
	}
	return text.String()
}

// drawBitmap favors long stretches of equal bits, which the word-sized loops skip.
func drawBitmap(t *rapid.T) []byte {
	b := bytes.Repeat([]byte{rapid.SampledFrom([]byte{0, 0xff}).Draw(t, "fill")}, rapid.IntRange(1, 80).Draw(t, "length"))
	for range rapid.IntRange(0, 6).Draw(t, "odd bytes") {
		b[rapid.IntRange(0, len(b)-1).Draw(t, "at")] = rapid.Byte().Draw(t, "byte")
	}
	return b
}

func TestBitsAgainstModel(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		b := drawBitmap(t)
		model := digits(b)
		first := rapid.Int64Range(0, int64(len(model)-1)).Draw(t, "first")
		span := Span{first, rapid.Int64Range(first, int64(len(model)-1)).Draw(t, "last")}
		part := model[span.First : span.Last+1]
		if got, want := Count(b, span), strings.Count(part, "1"); got != int64(want) {
			t.Fatalf("Count = %d, want %d", got, want)
		}
		for digit, on := range map[string]bool{"0": false, "1": true} {
			want := int64(strings.Index(part, digit))
			if got, found := Find(b, span, on); found != (want >= 0) || found && got != first+want {
				t.Fatalf("Find(%s) = %d, %v; want %d past %d", digit, got, found, want, first)
			}
			changed := bytes.Clone(b)
			Set(changed, first, on)
			if digits(changed) != model[:first]+digit+model[first+1:] || Get(changed, first) != on {
				t.Fatalf("setting bit %d to %s gives %s", first, digit, digits(changed))
			}
		}
		if Get(b, int64(len(model))) {
			t.Fatal("a bit past the end is set")
		}
	})
}

func TestCombiningAgainstModel(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		long, short := drawBitmap(t), drawBitmap(t)
		short = short[:min(len(short), len(long))]
		and, or, xor, not := bytes.Clone(long), bytes.Clone(long), bytes.Clone(long), bytes.Clone(long)
		And(and, short)
		Or(or, short)
		Xor(xor, short)
		Not(not)
		padded := slices.Concat(short, make([]byte, len(long)))
		for i, x := range long {
			if y := padded[i]; and[i] != x&y || or[i] != x|y || xor[i] != x^y || not[i] != ^x {
				t.Fatalf("byte %d: %x and %x give %x, %x, %x and %x", i, x, y, and[i], or[i], xor[i], not[i])
			}
		}
	})
}

func TestFieldsAgainstModel(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		b := append(drawBitmap(t), make([]byte, 10)...)
		f := Field{Offset: rapid.Int64Range(0, 16).Draw(t, "offset"), Bits: rapid.IntRange(1, 64).Draw(t, "bits")}
		f.Signed = f.Bits == 64 || rapid.Bool().Draw(t, "signed")
		values, least := new(big.Int).Lsh(big.NewInt(1), uint(f.Bits)), new(big.Int)
		if f.Signed {
			least.Neg(least.Rsh(values, 1))
		}
		wrap := func(n *big.Int) int64 {
			n = new(big.Int).Sub(n, least)
			return n.Add(n.Mod(n, values), least).Int64()
		}

		before, end := digits(b), f.Offset+int64(f.Bits)
		stored, _ := new(big.Int).SetString(before[f.Offset:end], 2)
		old := f.Get(b)
		if old != wrap(stored) {
			t.Fatalf("Get = %d, want %d", old, wrap(stored))
		}

		delta := rapid.Int64().Draw(t, "delta")
		sum := new(big.Int).Add(big.NewInt(old), big.NewInt(delta))
		fits := sum.IsInt64() && sum.Int64() == wrap(sum)
		saturated := wrap(sum)
		if !fits {
			saturated = least.Int64()
			if delta > 0 {
				saturated = wrap(new(big.Int).Sub(least, big.NewInt(1)))
			}
		}
		wrapped, _ := f.Add(old, delta, Wrap)
		clamped, _ := f.Add(old, delta, Saturate)
		if _, ok := f.Add(old, delta, Fail); ok != fits || wrapped != wrap(sum) || clamped != saturated {
			t.Fatalf("%d + %d: fits %v, wraps to %d, saturates to %d; want %v, %d, %d",
				old, delta, ok, wrapped, clamped, fits, wrap(sum), saturated)
		}

		f.Set(b, wrapped)
		if after := digits(b); f.Get(b) != wrapped || after[:f.Offset] != before[:f.Offset] || after[end:] != before[end:] {
			t.Fatalf("storing %d turns %s into %s", wrapped, before, after)
		}
	})
}
