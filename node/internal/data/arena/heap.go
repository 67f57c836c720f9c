package arena

import "sync"

// usedSlack is how far a heap's use may drift before it tells the arena.
const usedSlack = 4 << 10

// Heap is a set of slabs with a lock of its own. Giving each event loop a heap
// keeps allocation free of contention. Any heap can free any block.
type Heap struct {
	arena *Arena
	index uint16

	mu       sync.Mutex
	used     int64
	reported int64
	// open heads, for each class, the list of slabs that have room.
	open [maxClasses]slabIndex
}

// slabIndex is a slab's offset divided by slabBytes. No slab is at zero.
type slabIndex uint32

func slabOf(ref Ref) slabIndex { return slabIndex(ref.offset() / slabBytes) }

func (i slabIndex) offset() int { return int(i) * slabBytes }

// slab describes slabBytes of memory. It is zero unless that memory is a slab,
// and is guarded by the lock of its heap. A slab is on its heap's open list
// exactly when it is neither full nor draining.
type slab struct {
	free       Ref // heads a list linked through the first word of each freed block
	prev, next slabIndex
	heap       uint16
	capacity   uint16
	live       uint16
	carved     uint16 // blocks past these have never been used
	class      uint8
	draining   bool
}

// Alloc returns a block of at least size bytes, with arbitrary content. It
// panics if the system has no memory left, as the Go heap does.
func (h *Heap) Alloc(size int) Ref {
	a := h.arena
	if size > maxSmallBytes {
		size = BlockSize(size)
		h.account(size)
		return refAt(a.pages.alloc(size, pageBytes))
	}
	class := classOf(size)
	size = classes.bytes[class]

	h.mu.Lock()
	if h.open[class] == 0 {
		h.addSlabLocked(class)
	}
	index := h.open[class]
	s := &a.slabs[index]
	ref := s.free
	if ref != 0 {
		s.free = Ref(a.words[ref])
		if invariants {
			a.unpoison(ref, size)
		}
	} else {
		ref = refAt(index.offset() + int(s.carved)*size)
		s.carved++
		if invariants {
			clear(a.Peek(ref, size/wordBytes))
		}
	}
	if s.live++; s.live == s.capacity {
		h.unlinkLocked(index)
	}
	h.accountLocked(size)
	h.mu.Unlock()
	return ref
}

// Extend gives a block another size without moving it, and reports whether it could. Beyond
// its BlockSize, only a large block can grow, and only into free pages that follow it.
func (h *Heap) Extend(ref Ref, size, newSize int) bool {
	size, newSize = BlockSize(size), BlockSize(newSize)
	if newSize <= size || size <= maxSmallBytes {
		return newSize == size
	}
	if !h.arena.pages.claim(ref.offset()+size, newSize-size) {
		return false
	}
	h.account(newSize - size)
	return true
}

// Free takes back a block, given a size with the BlockSize that it was allocated with.
func (h *Heap) Free(ref Ref, size int) {
	a := h.arena
	size = BlockSize(size)
	if invariants {
		a.poison(ref, size)
	}
	if size > maxSmallBytes {
		a.pages.free(ref.offset(), size)
		h.account(-size)
		return
	}
	index := slabOf(ref)
	s := &a.slabs[index]
	owner := &a.heaps[s.heap] // fixed for as long as the slab has a live block

	owner.mu.Lock()
	a.words[ref], s.free = uint64(s.free), ref
	if s.live == s.capacity && !s.draining {
		owner.linkLocked(index)
	}
	// The only open slab of a class stays, or one key could add and remove it for ever.
	if s.live--; s.live == 0 && (s.draining || s.prev != 0 || s.next != 0) {
		owner.removeSlabLocked(index)
	}
	owner.accountLocked(-size)
	owner.mu.Unlock()
}

func (h *Heap) account(bytes int) {
	h.mu.Lock()
	h.accountLocked(bytes)
	h.mu.Unlock()
}

func (h *Heap) accountLocked(bytes int) {
	h.used += int64(bytes)
	if drift := h.used - h.reported; drift > usedSlack || drift < -usedSlack {
		h.arena.usedEstimate.Add(drift)
		h.reported = h.used
	}
}

func (h *Heap) addSlabLocked(class uint8) {
	index := slabOf(refAt(h.arena.pages.alloc(slabBytes, slabBytes)))
	h.arena.slabs[index] = slab{heap: h.index, class: class, capacity: uint16(slabBytes / classes.bytes[class])}
	h.linkLocked(index)
}

func (h *Heap) removeSlabLocked(index slabIndex) {
	if !h.arena.slabs[index].draining {
		h.unlinkLocked(index)
	}
	h.arena.slabs[index] = slab{}
	h.arena.pages.free(index.offset(), slabBytes)
}

// removeEmptySlabs lets go of those that Free has kept. A value that grows
// through the classes leaves one in each.
func (h *Heap) removeEmptySlabs() {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, index := range h.open {
		if index != 0 && h.arena.slabs[index].live == 0 {
			h.removeSlabLocked(index)
		}
	}
}

func (h *Heap) linkLocked(index slabIndex) {
	s := &h.arena.slabs[index]
	s.prev, s.next = 0, h.open[s.class]
	if s.next != 0 {
		h.arena.slabs[s.next].prev = index
	}
	h.open[s.class] = index
}

func (h *Heap) unlinkLocked(index slabIndex) {
	s := &h.arena.slabs[index]
	if s.prev != 0 {
		h.arena.slabs[s.prev].next = s.next
	} else {
		h.open[s.class] = s.next
	}
	if s.next != 0 {
		h.arena.slabs[s.next].prev = s.prev
	}
	s.prev, s.next = 0, 0
}
