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
		h.Reserve(refs, pairs*(headerBytes+size)*7/8) // allocate adds the rest
	}
}

func (h *Heap) makeRoom(refs []Ref, size int) {
	need := h.LiveBytes() + size
	// Compacting in place must win enough to pay for itself.
	if need+spare(need)/2 <= cap(h.data) {
		h.compact(refs, h.data[:0])
		return
	}
	h.compact(refs, allocate(need))
}

// Trim gives memory back after removals. It waits until the heap is mostly
// empty, so that draining a collection makes little garbage.
func (h *Heap) Trim(refs []Ref) { h.shrinkBelow(refs, 35) }

// TrimHalved gives memory back after half of the records have moved out.
func (h *Heap) TrimHalved(refs []Ref) { h.shrinkBelow(refs, 60) }

func (h *Heap) shrinkBelow(refs []Ref, percentFull int) {
	const worthwhileBytes = 64
	if live := h.LiveBytes(); live*100 < (cap(h.data)-worthwhileBytes)*percentFull {
		h.compact(refs, allocate(live))
	}
}

// spare is the room to leave for growth. Long records get a smaller share, as the
// room would otherwise outweigh all that their neighbours in the table cost.
func spare(need int) int {
	const smallHeapBytes = 4 << 10
	return min(need, smallHeapBytes)/4 + max(need-smallHeapBytes, 0)/12
}

// allocate returns a buffer with room to spare, and with the capacity
// that the allocator really gives it.
func allocate(need int) []byte {
	data := slices.Grow([]byte(nil), min(need+spare(need), maxHeapBytes))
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
