package arena

import (
	"bytes"
	"math/rand/v2"
	"sync"
	"testing"
)

func newArena(t *testing.T, heaps int) *Arena {
	t.Helper()
	a, err := New(heaps)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(a.Close)
	return a
}

// block is an allocation filled with one byte, so that overlap shows.
type block struct {
	ref  Ref
	size int
	fill byte
}

func fill(h *Heap, size int, b byte) block {
	ref := h.Alloc(size)
	copy(h.arena.Bytes(ref, size), bytes.Repeat([]byte{b}, size))
	return block{ref, size, b}
}

func (b block) check(t *testing.T, a *Arena) {
	t.Helper()
	if bytes.Count(a.Bytes(b.ref, b.size), []byte{b.fill}) != b.size {
		t.Errorf("block %#x of %d bytes was overwritten", b.ref, b.size)
	}
}

func TestBlockSizeFitsAndWastesLittle(t *testing.T) {
	for size := 1; size < 1<<30; size += 1 + size/1000 {
		got := BlockSize(size)
		if got < size || got > max(size+size/4+wordBytes, minBlockBytes) || BlockSize(got) != got {
			t.Fatalf("BlockSize(%d) = %d", size, got)
		}
	}
}

func TestBlocksNeverOverlapAndAllComeBack(t *testing.T) {
	a := newArena(t, 2)
	var wg sync.WaitGroup
	for seed := range 4 {
		wg.Go(func() {
			random := rand.New(rand.NewPCG(1, uint64(seed)))
			var live []block
			release := func(i int) {
				live[i].check(t, a)
				a.Heap(random.IntN(2)).Free(live[i].ref, live[i].size)
				live[i] = live[len(live)-1]
				live = live[:len(live)-1]
			}
			for step := range 5000 {
				if len(live) > 0 && random.IntN(5) < 2 {
					release(random.IntN(len(live)))
				} else {
					live = append(live, fill(a.Heap(seed%2), 1+random.IntN(1<<random.IntN(18)), byte(step)))
				}
			}
			for len(live) > 0 {
				release(0)
			}
		})
	}
	wg.Wait()
	a.BeginCompaction().End()
	a.Trim()
	a.Trim()
	if a.Used() != 0 || a.Resident() != RegionBytes {
		t.Errorf("%d bytes are used and %d resident after freeing everything", a.Used(), a.Resident())
	}
}

func TestGrowingBlockLeavesNoSlabsBehind(t *testing.T) {
	a := newArena(t, 1)
	for size := 1; size <= maxSmallBytes; size += wordBytes {
		a.Heap(0).Free(a.Heap(0).Alloc(size), size)
	}
	a.Trim()
	a.Trim()
	if a.Resident() != RegionBytes {
		t.Errorf("%d bytes are resident", a.Resident())
	}
}

func TestFreedRunsAreReusedLowestFirst(t *testing.T) {
	h := newArena(t, 1).Heap(0)
	const size = 5 * pageBytes
	refs := []Ref{h.Alloc(size), h.Alloc(size), h.Alloc(size), h.Alloc(size)}
	h.Free(refs[1], size)
	if got := h.Alloc(2 * size); got < refs[3] {
		t.Errorf("a run was put at %#x, in a hole half its size", got)
	}
	h.Free(refs[2], size)
	if got := h.Alloc(2 * size); got != refs[1] {
		t.Errorf("got %#x, want the two holes joined at %#x", got, refs[1])
	}
}

func TestCompactionFillsEvenAFewHoles(t *testing.T) {
	a := newArena(t, 1)
	h := a.Heap(0)
	refs := make([]Ref, 200<<20/maxSmallBytes)
	for i := range refs {
		refs[i] = h.Alloc(maxSmallBytes)
	}
	holes := 3 * RegionBytes / maxSmallBytes
	for _, ref := range refs[:holes] {
		h.Free(ref, maxSmallBytes)
	}
	c := a.BeginCompaction()
	for _, ref := range refs[holes:] {
		if c.Misplaced(ref) {
			c.Move(h, ref, maxSmallBytes)
		}
	}
	c.End()
	if waste := a.Waste(); waste > RegionBytes {
		t.Errorf("%d bytes are wasted", waste)
	}
}

func TestCompactionReturnsSparseMemory(t *testing.T) {
	for _, size := range []int{120, 3000, 40_000} {
		a := newArena(t, 1)
		h := a.Heap(0)
		var all, kept []block
		for i := range 40 << 20 / size {
			all = append(all, fill(h, size, byte(i)))
		}
		for i, b := range all {
			if i%10 == 0 {
				kept = append(kept, b)
			} else {
				h.Free(b.ref, b.size)
			}
		}
		for range 3 {
			c := a.BeginCompaction()
			for i, b := range kept {
				if c.Misplaced(b.ref) {
					kept[i].ref = c.Move(h, b.ref, b.size)
				}
			}
			c.End()
			a.Trim()
		}
		a.Trim()
		if a.Resident() > a.Used()+2*RegionBytes {
			t.Errorf("size %d: %d bytes are resident for %d in use", size, a.Resident(), a.Used())
		}
		for _, b := range kept {
			b.check(t, a)
		}
	}
}
