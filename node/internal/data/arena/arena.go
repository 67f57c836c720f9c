// Package arena allocates blocks of memory outside the Go heap, where the
// collector neither scans them nor needs headroom for them. It is the only
// package that uses unsafe.
//
// An arena reserves one long range of addresses and never unmaps any of it
// before Close. A stale Ref therefore reads garbage but cannot fault, which is
// what lets the store prefetch without taking locks.
//
// The range is cut into pages. A small block lives in a slab, a run of pages
// that holds blocks of one size class; a large block is a run of its own. Pages
// are handed out lowest first, so that free space gathers at the top, and go
// back to the system in whole regions, so that huge pages stay whole.
//
// The invariants build tag poisons freed blocks and checks every access.
package arena

import (
	"fmt"
	"sync/atomic"
	"unsafe"
)

// RefBits is the width of a Ref. It limits an arena to 1 TiB.
const RefBits = 37

// RegionBytes is a huge page, and the least that goes back to the system.
const RegionBytes = 2 << 20

const (
	wordBytes = 8
	pageBytes = 4 << 10
	slabBytes = 64 << 10

	maxArenaBytes = wordBytes << RefBits
	minArenaBytes = 64 << 20
)

// Ref is the place of a block, in words from the start of its arena. No block is at zero.
type Ref uint64

func (r Ref) offset() int { return int(r) * wordBytes }

func refAt(offset int) Ref { return Ref(offset / wordBytes) }

// Arena is safe for concurrent use. Blocks come from its heaps.
type Arena struct {
	memory []byte
	words  []uint64 // the same memory
	slabs  []slab   // one for each slabBytes of memory; itself off the Go heap
	heaps  []Heap
	pages  pageMap

	// usedEstimate trails Used by at most usedSlack for each heap.
	usedEstimate atomic.Int64
}

// New reserves an arena with the given number of heaps. It takes 1 TiB of address
// space, and no memory until blocks are used. If the system allows less, it takes
// half of that, and leaves the rest to the Go heap.
func New(heaps int) (*Arena, error) {
	a := &Arena{heaps: make([]Heap, heaps)}
	if err := a.reserve(min(max(largestMapping(2*maxArenaBytes)/2, minArenaBytes), maxArenaBytes)); err != nil {
		return nil, fmt.Errorf("cannot reserve %d MiB of address space (raise ulimit -v): %w", minArenaBytes>>20, err)
	}
	for i := range a.heaps {
		a.heaps[i].arena, a.heaps[i].index = a, uint16(i)
	}
	return a, nil
}

// Size returns the address space that the arena has, and whether the system kept it that small.
func (a *Arena) Size() (bytes int64, limited bool) {
	return int64(len(a.memory)), len(a.memory) < maxArenaBytes
}

func (a *Arena) reserve(size int) error {
	data, err := reserve(size)
	if err != nil {
		return err
	}
	slabs := size / slabBytes
	meta, err := reserve(slabs * slabRecordBytes)
	if err != nil {
		data.unmap()
		return err
	}
	adviseHugePages(data.bytes[RegionBytes:]) // a node with a few keys should not pay for a whole one
	a.memory = data.bytes
	a.words = unsafe.Slice((*uint64)(unsafe.Pointer(&data.bytes[0])), size/wordBytes)
	a.slabs = unsafe.Slice((*slab)(unsafe.Pointer(&meta.bytes[0])), slabs)
	a.pages.init(data, meta)
	return nil
}

const slabRecordBytes = int(unsafe.Sizeof(slab{}))

// Close frees every block. Nothing may use the arena or its blocks afterwards.
func (a *Arena) Close() {
	a.pages.data.unmap()
	a.pages.meta.unmap()
}

// Heap returns the i-th heap.
func (a *Arena) Heap(i int) *Heap { return &a.heaps[i] }

// Bytes returns the first n bytes of a block.
func (a *Arena) Bytes(ref Ref, n int) []byte {
	if invariants {
		a.checkLive(ref, n)
	}
	at := ref.offset()
	return a.memory[at : at+n : at+n]
}

// Block is Bytes in two words rather than three, so that a struct can hold it
// and still be small enough for the compiler to keep in registers.
type Block struct {
	start  *byte
	length int
}

// BlockOf shrinks what Bytes returned.
func BlockOf(bytes []byte) Block { return Block{unsafe.SliceData(bytes), len(bytes)} }

// Bytes undoes BlockOf.
func (b Block) Bytes() []byte { return unsafe.Slice(b.start, b.length) }

// Words returns the first n words of a block.
func (a *Arena) Words(ref Ref, n int) []uint64 {
	if invariants {
		a.checkLive(ref, n*wordBytes)
	}
	return a.Peek(ref, n)
}

// Peek is Words for a block that another goroutine may be changing or may have
// freed. What it shows is only good for a guess.
func (a *Arena) Peek(ref Ref, n int) []uint64 {
	return a.words[ref : int(ref)+n : int(ref)+n]
}

// Used returns the bytes in live blocks, each counted at its BlockSize.
func (a *Arena) Used() int64 {
	var used int64
	for i := range a.heaps {
		h := &a.heaps[i]
		h.mu.Lock()
		used += h.used
		h.mu.Unlock()
	}
	return used
}

// UsedEstimate is Used to within a few kilobytes a heap, for the cost of one load.
func (a *Arena) UsedEstimate() int64 { return a.usedEstimate.Load() }

// Resident returns the bytes that the arena has taken from the system.
func (a *Arena) Resident() int64 {
	_, resident := a.pages.totals()
	return int64(resident)
}
