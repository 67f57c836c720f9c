package record

import "slices"

// LiveBytes returns the room that the records would need in another heap.
func (h *Heap) LiveBytes() int { return len(h.data) - h.deadBytes }

// Reserve makes room for size more bytes of records.
func (h *Heap) Reserve(refs []Ref, size int) {
	if len(h.data)+size > cap(h.data) {
		h.makeRoom(refs, size)
	}
}

// Expect makes room for about so many pairs like the given one.
func (h *Heap) Expect(refs []Ref, pairs int, key, value []byte) {
	if size := len(key) + len(value); size <= maxInlineBytes {
		h.Reserve(refs, pairs*(headerBytes+size))
	}
}

func (h *Heap) makeRoom(refs []Ref, size int) {
	switch need := h.LiveBytes() + size; {
	case h.deadBytes == 0:
		h.compact(refs, allocate(need, growthShare))
	case need+need/8 <= cap(h.data): // compacting in place must win enough to pay for itself
		h.compact(refs, h.data[:0])
	default:
		h.compact(refs, allocate(need, churnShare))
	}
}

// Trim gives memory back after removals. It waits until the heap is mostly
// empty, so that draining a collection makes little garbage.
func (h *Heap) Trim(refs []Ref) {
	if h.isBelow(35) {
		h.shrink(refs, churnShare)
	}
}

// TrimHalved gives memory back after half of the records have moved out.
func (h *Heap) TrimHalved(refs []Ref) {
	if h.isBelow(75) {
		h.shrink(refs, growthShare)
	}
}

func (h *Heap) isBelow(percentFull int) bool {
	const worthwhileBytes = 64
	return h.LiveBytes()*100 < (cap(h.data)-worthwhileBytes)*percentFull
}

func (h *Heap) shrink(refs []Ref, share int) {
	h.compact(refs, allocate(h.LiveBytes(), share))
	if len(h.spilled) == 0 {
		return
	}
	kept := make([]spill, 0, 256)
	for _, r := range refs {
		if r != 0 && h.data[r.offset()] == markSpilled {
			index := &h.data[r.offset()+1]
			kept, *index = append(kept, h.spilled[*index]), byte(len(kept))
		}
	}
	h.spilled = append([]spill(nil), kept...)
}

// A heap that only grows leaves little room, as that is the most of what a large
// collection costs beside its text. One whose records come and go leaves more, or it
// would compact too often.
const (
	growthShare = 32
	churnShare  = 4
)

// allocate returns a buffer with some share to spare, and with the capacity that the
// allocator really gives it.
func allocate(need, share int) []byte {
	const smallBytes = 512 // up to which it grows by half
	data := slices.Grow([]byte(nil), min(need+max(need/share, min(need, smallBytes)/2), maxHeapBytes))
	return data[:0:min(cap(data), maxHeapBytes)]
}

// compact slides the live records into a buffer, which may be the current one.
//
// Sliding in place has to go in address order, while refs is in the holder's
// order. Rather than sort, the first pass lends each record's second header
// byte to the index of its Ref, so the second pass finds the Ref to rewrite.
func (h *Heap) compact(refs []Ref, into []byte) {
	if h.deadBytes == 0 {
		h.data = append(into, h.data...)
		return
	}
	var lent [256]byte
	for i, r := range refs {
		if r != 0 {
			lent[i], h.data[r.offset()+1] = h.data[r.offset()+1], byte(i)
		}
	}
	for rest := h.data; len(rest) > 0; {
		if rest[0] == markDead {
			rest = rest[recordBytes(rest):]
			continue
		}
		i := rest[1]
		rest[1] = lent[i]
		size := recordBytes(rest)
		refs[i] = refAt(len(into)).WithTag(refs[i].Tag())
		into = append(into, rest[:size]...)
		rest = rest[size:]
	}
	h.data, h.deadBytes = into, 0
}
