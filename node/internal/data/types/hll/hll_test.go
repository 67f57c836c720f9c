package hll

import (
	"bytes"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func registersOf(t rapid.TB, s Sketch) *Union {
	t.Helper()
	var u Union
	if err := u.Include(s); err != nil {
		t.Fatalf("%v in %s", err, s.DescribeRuns())
	}
	return &u
}

func TestRegistersAgainstModel(t *testing.T) {
	// Crowded indexes and few ranks make runs split and join.
	index := rapid.OneOf(rapid.IntRange(0, 12), rapid.IntRange(RegisterCount-70, RegisterCount-1), rapid.IntRange(0, RegisterCount-1))
	rank := rapid.OneOf(rapid.Uint8Range(1, 2), rapid.Uint8Range(1, 3), rapid.Uint8Range(1, maxSparseRank+1))
	rapid.Check(t, func(t *rapid.T) {
		maxBytes := rapid.SampledFrom([]int{0, 40, 3000}).Draw(t, "max bytes")
		s, model := New(), new(Union)
		for range rapid.IntRange(1, 100).Draw(t, "updates") {
			i, r := index.Draw(t, "index"), rank.Draw(t, "rank")
			s.CacheCount(1)
			next, changed, err := s.raise(i, r, maxBytes)
			if _, fresh := next.CachedCount(); err != nil || changed != (r > model[i]) || fresh == changed {
				t.Fatalf("raising %d to %d: changed %v, count fresh %v, error %v", model[i], r, changed, fresh, err)
			}
			s, model[i] = next, max(model[i], r)
		}
		if *registersOf(t, s) != *model {
			t.Fatalf("the registers differ from the model")
		}
		if !s.IsDense() && len(s) > maxBytes {
			t.Fatalf("a sparse sketch of %d bytes", len(s))
		}
		if count, err := s.Count(); err != nil || count != model.Count() {
			t.Fatalf("count %d, %v; want %d", count, err, model.Count())
		}
		merged, err := New().Merge(model, maxBytes)
		if err != nil || *registersOf(t, merged) != *model {
			t.Fatalf("merging into an empty sketch gives other registers (error %v)", err)
		}
	})
}

func TestCountsAreNearTheTruth(t *testing.T) {
	if err := SelfTest(3000); err != nil {
		t.Fatal(err)
	}
}

func TestCountsAtTheEndsOfTheRange(t *testing.T) {
	var u Union
	if u.Count() != 0 {
		t.Errorf("no elements count as %d", u.Count())
	}
	copy(u[:], bytes.Repeat([]byte{maxRank}, RegisterCount))
	if u.Count() != math.MaxInt64 {
		t.Errorf("saturated registers count as %d", u.Count())
	}
}

func TestDamage(t *testing.T) {
	header := string(New()[:headerSize])
	for _, text := range []string{"", "HYLL", "HYLX" + header[4:], "HYLL\x02" + header[5:], "HYLL\x00" + header[5:] + "short"} {
		if _, err := Open([]byte(text)); !errors.Is(err, ErrNotHLL) {
			t.Errorf("Open(%q): %v", text, err)
		}
	}
	for name, runs := range map[string]string{
		"no runs": "", "too few registers": "\x7f\xfe", "a rank past the end": "\x7f\xff\x83",
		"zeros past the end": "\x7f\xff\x00", "half a run": "\x7f\xff\x7f",
	} {
		s := Sketch(header + runs)
		_, countErr := s.Count()
		_, denseErr := s.Dense()
		for _, err := range []error{countErr, denseErr, new(Union).Include(s)} {
			if !errors.Is(err, ErrCorrupt) {
				t.Errorf("%s: %v", name, err)
			}
		}
	}
}

// Whatever the runs, a sketch that counts keeps counting after an element is added.
func FuzzSparse(f *testing.F) {
	f.Add([]byte("\x7f\xff"), []byte("a"))
	f.Add([]byte("\x83\x83\x7f\xf7"), []byte("b"))
	f.Add([]byte("\x7f"), []byte("c"))
	f.Fuzz(func(t *testing.T, runs, element []byte) {
		s := slices.Concat(New()[:headerSize], runs)
		before, beforeErr := s.Count()
		s, _, addErr := s.Add(element, 64)
		after, afterErr := s.Count()
		if beforeErr == nil && (addErr != nil || afterErr != nil || after < before) {
			t.Fatalf("the count went from %d to %d: %v, %v", before, after, addErr, afterErr)
		}
	})
}

func TestMergeGivesTheBytesThatRaisingEachRegisterWould(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 8))
	for round := range 200 {
		// Crowded registers of few ranks make runs that join.
		maxBytes, span := []int{0, 300, 3000}[round%3], 1+random.IntN(1500)
		start, u := New(), new(Union)
		for range random.IntN(600) {
			start, _, _ = start.raise(random.IntN(span), uint8(1+random.IntN(2)), maxBytes)
			u[random.IntN(span)] = uint8(1 + random.IntN(2) + round%10/9*random.IntN(50))
		}
		u[RegisterCount-1] = 1
		want := slices.Clone(start)
		for index, rank := range u {
			if rank > 0 {
				want, _, _ = want.raise(index, rank, maxBytes)
			}
		}
		want.MarkStale()
		if got, err := start.Merge(u, maxBytes); err != nil || !slices.Equal(got, want) {
			t.Fatalf("round %d: the sketches differ, with the error %v", round, err)
		}
	}
}
