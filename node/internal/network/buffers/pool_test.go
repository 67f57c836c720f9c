package buffers

import (
	"bytes"
	"math/rand/v2"
	"testing"
)

func TestBorrowersNeverShareASlice(t *testing.T) {
	var pool Pool
	random := rand.New(rand.NewPCG(1, 1))
	held := make([][]byte, 8)
	for range 2000 {
		i, size := random.IntN(len(held)), random.IntN(1<<random.IntN(18))
		if bytes.Count(held[i], []byte{byte(i)}) != len(held[i]) {
			t.Fatalf("another borrower has written to slice %d", i)
		}
		if random.IntN(3) == 0 {
			pool.Put(held[i])
			if held[i] = pool.Get(size); len(held[i]) != 0 || cap(held[i]) < size {
				t.Fatalf("asked for %d bytes, got length %d and capacity %d", size, len(held[i]), cap(held[i]))
			}
		}
		want := len(held[i]) + size
		if held[i] = pool.Append(held[i], bytes.Repeat([]byte{byte(i)}, size)); len(held[i]) != want {
			t.Fatalf("got length %d, want %d", len(held[i]), want)
		}
	}
	if got := cap(pool.Get(MaxBytes + 1)); got != MaxBytes+1 {
		t.Errorf("a slice too large to reuse has capacity %d", got)
	}
}
