package arena

import "unsafe"

// Hints collects addresses to load into the cache. They are issued together,
// in a tight loop, because a prefetch that misses the TLB holds the processor
// up like a load: only those that are close behind it overlap with its wait.
type Hints struct {
	addresses [64]uintptr
	count     int
}

func (h *Hints) add(address uintptr) {
	if h.count == len(h.addresses) {
		h.Issue()
	}
	h.addresses[h.count] = address
	h.count++
}

// AddBlock adds the first 64 bytes at ref. Any Ref will do.
func (h *Hints) AddBlock(a *Arena, ref Ref) {
	h.add(uintptr(unsafe.Pointer(unsafe.SliceData(a.memory))) + uintptr(ref.offset()))
}

// AddValue adds the first 64 bytes of a Go value.
func AddValue[T any](h *Hints, value *T) { h.add(uintptr(unsafe.Pointer(value))) }

// Issue starts the loads, and empties the collection.
func (h *Hints) Issue() {
	prefetch(h.addresses[:h.count])
	h.count = 0
}

// IssueForWriting is Issue for the first line alone at each address. It also takes
// the line from other cores, which a write would otherwise have to wait for.
func (h *Hints) IssueForWriting() {
	prefetchForWriting(h.addresses[:h.count])
	h.count = 0
}
