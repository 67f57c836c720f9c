package arena

// Only the owner of a block knows what points to it, so compaction is shared:
// the arena chooses the memory to empty, and the owner walks its blocks and
// moves those that a Compaction calls misplaced.
//
// Two things waste memory. A sparse slab is held by a few blocks, and a sparse
// region by a few slabs. Blocks leave the first kind for fuller slabs. For the
// second, everything above the address at which the taken pages would end if
// they were packed moves into the holes below it.

const (
	// maxMovedBlock keeps a move from stalling its owner. A larger block fills
	// most of its regions anyway.
	maxMovedBlock = 2 * RegionBytes
	// Drained slabs are free only when the walk ends, so one compaction copies
	// at most this share of what is in use, or minDrainBytes.
	drainShare    = 8
	minDrainBytes = 16 << 20
	// slabsPerLock bounds how long allocation waits for a compaction to start.
	slabsPerLock = 1024
)

// Compaction is one round of emptying sparse memory. Only one may be open at a time.
type Compaction struct {
	arena    *Arena
	ceiling  int
	draining []slabIndex
}

// Waste returns the bytes that neither hold a block nor are ready for Trim.
func (a *Arena) Waste() int64 {
	occupied, _ := a.pages.occupied()
	return int64(occupied) - a.Used()
}

// BeginCompaction chooses what to empty, and stops allocating from it.
func (a *Arena) BeginCompaction() *Compaction {
	taken, _ := a.pages.totals()
	_, end := a.pages.occupied()
	c := &Compaction{arena: a, ceiling: roundUp(taken, RegionBytes)}

	// The sparsest slabs free the most for the least copying, so they go first.
	budget := max(int(a.Used())/drainShare, minDrainBytes)
	for eighths := 1; eighths <= 7; eighths += 2 {
		a.eachSlab(end, func(index slabIndex, s *slab) {
			sparse := int(s.live)*8 <= int(s.capacity)*eighths && budget > 0
			if !s.draining && (sparse || index.offset() >= c.ceiling) {
				budget -= int(s.live) * classes.bytes[s.class]
				c.drainLocked(index, s)
			}
		})
	}
	return c
}

// eachSlab visits the slabs below an offset, with every heap locked.
func (a *Arena) eachSlab(end int, visit func(slabIndex, *slab)) {
	for first := 0; first < end/slabBytes; first += slabsPerLock {
		a.lockHeaps()
		for i := first; i < min(first+slabsPerLock, end/slabBytes); i++ {
			if s := &a.slabs[i]; s.capacity > 0 {
				visit(slabIndex(i), s)
			}
		}
		a.unlockHeaps()
	}
}

func (a *Arena) lockHeaps() {
	for i := range a.heaps {
		a.heaps[i].mu.Lock()
	}
}

func (a *Arena) unlockHeaps() {
	for i := range a.heaps {
		a.heaps[i].mu.Unlock()
	}
}

func (c *Compaction) drainLocked(index slabIndex, s *slab) {
	heap := &c.arena.heaps[s.heap]
	if s.live == 0 {
		heap.removeSlabLocked(index)
		return
	}
	if s.live < s.capacity {
		heap.unlinkLocked(index)
	}
	s.draining = true
	c.draining = append(c.draining, index)
}

// Misplaced reports whether a live block should be moved. It does not touch the block.
func (c *Compaction) Misplaced(ref Ref) bool {
	return c.arena.slabs[slabOf(ref)].draining || ref.offset() >= c.ceiling
}

// Move copies a misplaced block to a better place and frees it. If there is
// none, it returns ref.
func (c *Compaction) Move(heap *Heap, ref Ref, size int) Ref {
	if size > maxMovedBlock {
		return ref
	}
	moved := heap.Alloc(size)
	if moved > ref && !c.arena.slabs[slabOf(ref)].draining {
		heap.Free(moved, size)
		return ref
	}
	copy(c.arena.Bytes(moved, size), c.arena.Bytes(ref, size))
	heap.Free(ref, size)
	return moved
}

// End opens again the slabs that were not emptied.
func (c *Compaction) End() {
	a := c.arena
	for _, index := range c.draining {
		a.lockHeaps()
		if s := &a.slabs[index]; s.draining {
			if s.draining = false; s.live < s.capacity {
				a.heaps[s.heap].linkLocked(index)
			}
		}
		a.unlockHeaps()
	}
}
