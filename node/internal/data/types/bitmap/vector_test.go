package bitmap

import (
	"bytes"
	"math/rand/v2"
	"testing"
)

func TestVectorLoopsMatchTheWordLoops(t *testing.T) {
	random := rand.NewChaCha8([32]byte{1})
	for length := range 300 {
		dst, src := make([]byte, length+1)[1:], make([]byte, length)
		for name, twins := range map[string][2]func(dst, src []byte){
			"And": {And, andWords},
			"Or":  {Or, orWords},
			"Not": {func(dst, _ []byte) { Not(dst) }, func(dst, _ []byte) { notWords(dst) }},
		} {
			_, _ = random.Read(dst)
			_, _ = random.Read(src)
			want := bytes.Clone(dst)
			twins[0](dst, src)
			if twins[1](want, src); !bytes.Equal(dst, want) {
				t.Fatalf("%s differs on %d bytes", name, length)
			}
		}
	}
}

func TestFindReachesABitAnywhereInALongString(t *testing.T) {
	const length = 2*PieceBytes + 300
	for _, on := range []bool{false, true} {
		b := make([]byte, length)
		if !on {
			Not(b)
		}
		for offset := int64(0); offset < 8*length; offset += 61 {
			Set(b, offset, on)
			if got, found := Find(b, Span{0, 8*length - 1}, on); !found || got != offset {
				t.Fatalf("Find = %d, %v, want %d", got, found, offset)
			}
			Set(b, offset, !on)
		}
	}
}
