package lzf

import (
	"bytes"
	"errors"
	"math"
	"math/rand/v2"
	"testing"
)

func roundTrip(t *testing.T, c *Compressor, src []byte) []byte {
	t.Helper()
	packed, ok := c.Append(nil, src, 2*len(src)+1)
	if !ok {
		t.Fatalf("gave up on %d bytes with room to spare", len(src))
	}
	if got, err := Decompress(nil, packed, len(src)); err != nil || !bytes.Equal(got, src) {
		t.Fatalf("%d bytes did not survive: %v", len(src), err)
	}
	return packed
}

func text(rng *rand.Rand, size, alphabet int) []byte {
	p := make([]byte, size)
	for i := range p {
		p[i] = byte(rng.IntN(alphabet))
	}
	return p
}

func TestRoundTripDoesNotDependOnEarlierCalls(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	used := &Compressor{base: math.MaxUint32 - 100_000}
	for i := range 500 {
		src := text(rng, rng.IntN(1<<(i%18)), 1<<(i%9))
		if !bytes.Equal(roundTrip(t, used, src), roundTrip(t, new(Compressor), src)) {
			t.Fatalf("input %d compresses differently with a used table", i)
		}
	}
}

func TestShrinksRepetitionAndGivesUpOnNoise(t *testing.T) {
	var c Compressor
	if packed := roundTrip(t, &c, bytes.Repeat([]byte("abc"), 1000)); len(packed) > 50 {
		t.Fatalf("3000 repetitive bytes took %d", len(packed))
	}
	if _, ok := c.Append(nil, text(rand.New(rand.NewPCG(1, 1)), 256, 256), 252); ok {
		t.Fatal("noise shrank")
	}
}

func TestRefusesCorruptInput(t *testing.T) {
	for name, c := range map[string]struct {
		src  string
		size int
	}{
		"short literal":         {"\x05ab", 6},
		"copy before the start": {"\x00a\x20\x01", 4},
		"copy cut short":        {"\x00a\xe0\x01", 11},
		"size too small":        {"\x01ab", 1},
		"size too large":        {"\x01ab", 3},
		"size absurd":           {"\x01ab", math.MaxInt},
	} {
		if _, err := Decompress(nil, []byte(c.src), c.size); !errors.Is(err, ErrCorrupt) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func FuzzLZF(f *testing.F) {
	f.Add([]byte("\x00a\xe0\x10\x00"), uint16(26))
	f.Fuzz(func(t *testing.T, data []byte, size uint16) {
		if out, err := Decompress(nil, data, int(size)); err == nil && len(out) != measure(data) {
			t.Fatalf("gave %d bytes, but measures %d", len(out), measure(data))
		}
		roundTrip(t, new(Compressor), data)
	})
}
