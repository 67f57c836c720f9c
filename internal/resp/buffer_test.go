package resp

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"
)

func admitAll(int) bool { return true }

func TestAWriterInPiecesWritesWhatAFlatOneDoes(t *testing.T) {
	text := make([]byte, 3<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(text)
	for seed := range uint64(6) {
		random := rand.New(rand.NewPCG(seed, 0))
		flat, pieced := &Writer{RESP3: seed%2 == 0}, &Writer{RESP3: seed%2 == 0, Admit: admitAll}
		for range 150 {
			some := text[:random.IntN(1+len(text)>>random.IntN(14))]
			at, choice := flat.Len()-random.IntN(1+flat.Len()>>random.IntN(8)), random.IntN(12)
			for _, w := range []*Writer{flat, pieced} {
				switch choice {
				case 0:
					w.Truncate(at)
				case 1, 2:
					w.MapAt(at, at)
				case 3:
					w.Raw(some)
				case 4:
					w.Verbatim(string(some))
				case 5:
					other := Writer{Admit: w.Admit}
					other.Bulk(some)
					other.Bulk(text)
					w.Take(&other)
				case 6:
					for i := range len(some) / 64 {
						w.Int(i)
						w.Null()
					}
				default:
					w.Bulk(some)
				}
			}
		}
		if got := slices.Concat(append(pieced.TakePieces(), pieced.Bytes())...); !bytes.Equal(got, flat.Bytes()) {
			t.Errorf("seed %d: the outputs differ, with %d and %d bytes", seed, len(got), flat.Len())
		}
	}
}

func TestARefusedWriterTakesNoMoreMemory(t *testing.T) {
	const limit = 6 << 20
	w := Writer{Admit: func(length int) bool { return length <= limit }}
	for range 1 << 20 {
		w.Array(2)
		w.BulkString("some text")
		w.Double(1.5)
	}
	if w.Truncate(w.Len() - 1); !w.Discarding() || w.Overflowed() || w.Len() > limit+1<<20 {
		t.Errorf("discarding: %v, overflowed: %v, with %d bytes", w.Discarding(), w.Overflowed(), w.Len())
	}
}
