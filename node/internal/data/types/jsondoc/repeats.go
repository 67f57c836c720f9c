package jsondoc

import (
	"encoding/binary"
	"hash/maphash"
	"math/bits"
	"slices"
)

// An object has each name once. Text seldom repeats one, so the parser only filters
// the names as they come, and looks closer if the filter cannot rule a repeat out.

// maxScannedNames is the number of names up to which looking closer is a scan.
const maxScannedNames = 64

// nameFilter is a Bloom filter of an object's names.
type nameFilter struct {
	a, b, c uint64
	count   int
}

// add takes the packed name at out[start:end], which at least eight bytes follow, and reports whether it may have come before.
func (f *nameFilter) add(out []byte, start, end int) bool {
	const spread = 0x9e3779b97f4a7c15
	h := binary.LittleEndian.Uint64(out[start:])
	if length := end - start; length < 8 {
		h &= 1<<(8*length&63) - 1
	} else {
		h += bits.RotateLeft64(binary.LittleEndian.Uint64(out[end-8:])*spread, 32)
	}
	h *= spread
	a, b, c := uint64(1)<<(h>>58), uint64(1)<<(h>>52&63), uint64(1)<<(h>>46&63)
	isNew := a&^f.a | b&^f.b | c&^f.c
	f.a, f.b, f.c, f.count = f.a|a, f.b|b, f.c|c, f.count+1
	return isNew == 0
}

func hasMember(items, name []byte) bool {
	at, _ := findMember(items, name)
	return at >= 0
}

// nameSet is a hash table of the members of one object at a time.
type nameSet struct {
	seed  maphash.Seed
	slots []uint32 // one more than the offset of the last member with a name, or zero
}

// dropRepeats leaves each name once among items, and returns their new length.
func (s *nameSet) dropRepeats(items []byte) int {
	count, repeats := 0, false
	for at := 0; at < len(items); at = skipValues(items, at, 2) {
		count++
	}
	if s.slots == nil {
		s.seed = maphash.MakeSeed()
	}
	size := 2 << bits.Len(uint(count))
	s.slots = slices.Grow(s.slots[:0], size)[:size]
	clear(s.slots)
	for at := 0; at < len(items); at = skipValues(items, at, 2) {
		slot := s.find(items, at)
		repeats = repeats || *slot != 0
		*slot = uint32(at + 1)
	}
	if !repeats {
		return len(items)
	}
	const done = 1 << 31
	kept := make([]byte, 0, len(items))
	for at := 0; at < len(items); at = skipValues(items, at, 2) {
		if slot := s.find(items, at); *slot&done == 0 {
			last := int(*slot - 1)
			kept = append(kept, items[last:skipValues(items, last, 2)]...)
			*slot |= done
		}
	}
	return copy(items, kept)
}

// find returns the slot for the name at an offset. It overlooks the slots' top bit.
func (s *nameSet) find(items []byte, at int) *uint32 {
	name, mask := items[at:skip(items, at)], uint64(len(s.slots)-1)
	for i := maphash.Bytes(s.seed, name); ; i++ {
		slot := &s.slots[i&mask]
		if other := int(*slot<<1>>1) - 1; other < 0 || string(items[other:skip(items, other)]) == string(name) {
			return slot
		}
	}
}
