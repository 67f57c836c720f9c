package jsondoc

import (
	"hash/maphash"
	"math/bits"
	"slices"
)

// index finds the chunk of an object that has a name. It is a hash table with linear
// probing, whose entries hold a byte of the name's hash above the number of the chunk.
// Two names may have equal entries, and then either entry serves either name.
type index struct {
	seed  maphash.Seed
	pages []indexPage
	mask  uint64
	used  int // slots that are not free
}

type indexPage struct {
	slots  []uint32
	shared bool
}

const (
	minIndexedChunks = 5
	pageSlots        = 1 << 10

	slotFree, slotVacated, firstChunkEntry = 0, 1, 2

	chunkBits = 24
)

// newIndex returns an index of an object's members, with room for half as many again.
func newIndex(n *node) *index {
	size := 1 << bits.Len(uint(2*n.count+8))
	x := &index{seed: maphash.MakeSeed(), mask: uint64(size - 1)}
	for left := size; left > 0; left -= pageSlots {
		x.pages = append(x.pages, indexPage{slots: make([]uint32, min(size, pageSlots))})
	}
	for c := (Value{node: n}).cursor(); c.next(); {
		x.add(body(c.name), c.chunk)
	}
	return x
}

func (x *index) memory() int {
	const slotBytes, pageHeaderBytes = 4, 32
	if x == nil {
		return 0
	}
	return int(x.mask+1)*slotBytes + len(x.pages)*pageHeaderBytes
}

// share returns a copy that has the same pages until it writes to them. It accepts nil.
func (x *index) share() *index {
	if x == nil {
		return nil
	}
	own := *x
	own.pages = slices.Clone(x.pages)
	for i := range own.pages {
		own.pages[i].shared = true
	}
	return &own
}

func (x *index) get(i uint64) uint32 { return x.pages[i&x.mask/pageSlots].slots[i&x.mask%pageSlots] }

func (x *index) set(i uint64, entry uint32) {
	page := &x.pages[i&x.mask/pageSlots]
	if page.shared {
		*page = indexPage{slots: slices.Clone(page.slots)}
	}
	page.slots[i&x.mask%pageSlots] = entry
}

// locate returns the first slot to probe for a name, and its entry if it is in the first chunk.
func (x *index) locate(name []byte) (home uint64, base uint32) {
	hash := maphash.Bytes(x.seed, name)
	return hash, uint32(hash>>56)<<chunkBits + firstChunkEntry
}

// search offers each chunk that may have a name, until one has it.
func (x *index) search(name []byte, has func(chunk int) bool) {
	for i, base := x.locate(name); ; i++ {
		entry := x.get(i)
		if entry == slotFree || entry>>chunkBits == base>>chunkBits && entry != slotVacated && has(int(entry-base)) {
			return
		}
	}
}

// add enters a new name, unless the index is full.
func (x *index) add(name []byte, chunk int) (added bool) {
	i, base := x.locate(name)
	for x.get(i) > slotVacated {
		i++
	}
	if x.get(i) == slotFree {
		if x.used >= int(x.mask/4*3) {
			return false
		}
		x.used++
	}
	x.set(i, base+uint32(chunk))
	return true
}

func (x *index) remove(name []byte, chunk int) {
	i, base := x.locate(name)
	for x.get(i) != base+uint32(chunk) {
		i++
	}
	x.set(i, slotVacated)
}
