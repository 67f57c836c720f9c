package packed

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"pgregory.net/rapid"

	"github.com/slotd/slotd/node/internal/data/types/internal/typetest"
)

func TestItemsReadBackInBothDirections(t *testing.T) {
	text := rapid.OneOf(typetest.Element(), rapid.Map(rapid.Int64(), func(n int64) string { return strconv.FormatInt(n, 10) }))
	rapid.Check(t, func(t *rapid.T) {
		want := rapid.SliceOf(text).Draw(t, "texts")
		var s Items
		var it Item
		for _, text := range want {
			it.Set([]byte(text))
			s.Replace(s.End(), s.End(), &it)
		}
		var forward, backward []string
		s.Forward(Cursor{}, s.Len(), new(Digits), func(text []byte) bool { forward = append(forward, string(text)); return true })
		s.Backward(s.End(), s.Len(), new(Digits), func(text []byte) bool { backward = append(backward, string(text)); return true })
		if slices.Reverse(backward); !slices.Equal(forward, want) || !slices.Equal(backward, want) {
			t.Fatalf("the items read as %.20q and %.20q", forward, backward)
		}
		for stride := 1; stride <= 3; stride++ {
			wanted, first := text.Draw(t, "wanted"), 0
			for first < len(want) && want[first] != wanted {
				first += stride
			}
			it.Set([]byte(wanted))
			if c, found := s.Find(Cursor{}, stride, &it); found != (first < len(want)) || c != s.Seek(min(first, len(want))) {
				t.Fatalf("Find with a stride of %d = %v, %v, want index %d", stride, c, found, first)
			}
		}
	})
}

func TestIntegersTakeFewBytes(t *testing.T) {
	for n, want := range map[int64]int{
		0: 0, 63: 0, 64: 1, -1: 1, -256: 1, 7935: 1, -257: 2, 7936: 2, -32768: 2, 491519: 2,
		-32769: 3, 491520: 3, 1<<23 - 1: 3, 1 << 23: 4, 1_800_000_000_000: 6, -1 << 63: 8,
	} {
		var it Item
		if it.SetInt(n); it.Size() != want {
			t.Errorf("%d takes %d bytes after its tag, want %d", n, it.Size(), want)
		}
	}
}

type pair struct{ key, value string }

// The lengths take an Indexed to both of its limits, where its 16-bit offsets are closest to overflowing.
func TestIndexedMatchesASliceUpToItsLimits(t *testing.T) {
	for _, longest := range []int{3, 40, 300, MaxIndexedBytes} {
		random := rand.New(rand.NewPCG(1, uint64(longest)))
		var x Indexed
		var model []pair
		x.Reset(0)
		refused := 0
		for step := range 12_000 {
			key, value := []byte(strconv.Itoa(random.IntN(3000))), bytes.Repeat([]byte{byte(step)}, random.IntN(longest))
			index, _ := x.Find(Print(key), key)
			if want := slices.IndexFunc(model, func(p pair) bool { return p.key == string(key) }); index != want {
				t.Fatalf("Find = %d, want %d", index, want)
			}
			switch to := random.IntN(len(model) + 1); {
			case step%3000 == 2999 || step%5 == 0:
				from := max(to-1-step%3000/2999*900, 0)
				x.Delete(from, to)
				model = slices.Delete(model, from, to)
			case index < 0 && x.Fits(1, len(key)+len(value)):
				x.Insert(to, Print(key), key, value)
				model = slices.Insert(model, to, pair{string(key), string(value)})
			case index >= 0 && x.Replace(index, key, value):
				x.Move(index, to/2)
				model = slices.Insert(slices.Delete(model, index, index+1), to/2, pair{string(key), string(value)})
			default:
				refused++
			}
			if step%50 == 0 {
				checkIndexed(t, &x, model)
			}
		}
		if refused == 0 {
			t.Errorf("values below %d bytes never reached a limit", longest)
		}
	}
}

func checkIndexed(t *testing.T, x *Indexed, model []pair) {
	t.Helper()
	x.Load(bytes.Clone(x.Bytes()))
	var got []pair
	textBytes := 0
	for i := range x.Len() {
		key, value := x.At(i)
		got, textBytes = append(got, pair{string(key), string(value)}), textBytes+len(key)+len(value)
	}
	if !slices.Equal(got, model) {
		t.Fatal("the pairs differ from the model")
	}
	if size := len(x.Bytes()); size > textBytes*4/3+14*len(model)+128 {
		t.Fatalf("%d pairs with %d bytes of text take %d bytes", len(model), textBytes, size)
	}
}

func TestPrintsAreFoundAlikeWithAndWithoutVectors(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for n := range 200 {
		prints := make([]byte, 2*n+random.IntN(100))
		for i := range prints {
			prints[i] = byte(random.IntN(8) * 255 / 7)
		}
		for range 20 {
			wanted, want := []byte{byte(random.IntN(8) * 255 / 7), byte(random.IntN(8) * 255 / 7)}, 0
			for want < n && !bytes.HasPrefix(prints[2*want:], wanted) {
				want++
			}
			p := uint16(wanted[0]) | uint16(wanted[1])<<8
			if got, portable := min(findPrint(prints, n, p), n), min(findPrintInWords(prints, n, p), n); got != want || portable != want {
				t.Fatalf("among %d prints, found %d and %d, want %d", n, got, portable, want)
			}
		}
	}
}

func TestChoicesAreUniform(t *testing.T) {
	const total, rounds = 70, 20_000
	for _, n := range []int{7, 56} {
		var counts [total]int
		for range rounds {
			Choose(n, total, func(i int) { counts[i]++ })
		}
		// Eight standard deviations.
		if mean := rounds * n / total; slices.Min(counts[:]) < mean-460 || slices.Max(counts[:]) > mean+460 {
			t.Errorf("choosing %d gave the counts %v", n, counts)
		}
	}
}
