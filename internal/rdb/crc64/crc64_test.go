package crc64

import (
	reference "hash/crc64"
	"math/rand/v2"
	"testing"
)

func TestCheckValue(t *testing.T) {
	if got := Update(0, []byte("123456789")); got != 0xe9c6d914c4b8d9ca {
		t.Fatalf("got %#x", got)
	}
}

func TestAgreesWithTheStandardLibrary(t *testing.T) {
	table := reference.MakeTable(polynomial)
	data := make([]byte, 3<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	lengths := []int{1 << 20, 1<<20 + 64, len(data) - 7}
	for n := range 600 {
		lengths = append(lengths, n)
	}
	for _, n := range lengths {
		seed, p := uint64(n)*0x9E3779B97F4A7C15, data[n%7:][:n]
		want := ^reference.Update(^seed, table, p)
		if fast, portable := Update(seed, p), updateByTable(seed, p); fast != want || portable != want {
			t.Fatalf("%d bytes: got %#x and %#x, want %#x", n, fast, portable, want)
		}
	}
}

func BenchmarkUpdate(b *testing.B) {
	data := make([]byte, 256<<10)
	b.SetBytes(int64(len(data)))
	for b.Loop() {
		Update(0, data)
	}
}
