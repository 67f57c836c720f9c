package table

import (
	"slices"

	"github.com/slotd/slotd/node/internal/data/types/internal/record"
)

// split moves the upper half of a segment's positions to a new segment.
func (t *Table) split(index uint32) {
	low := t.writable(index)
	if low.depth == t.depth {
		t.doubleDirectory()
	}
	before := low.size()
	low.depth++
	high := &segment{
		depth:      low.depth,
		start:      low.start + uint32(low.span()),
		generation: t.generation,
	}
	high.heap.Reserve(nil, low.heap.LiveBytes()/2)

	var lower, upper [maxPairs]record.Ref
	staying, leaving := lower[:0], upper[:0]
	for _, r := range low.slots {
		if r == 0 {
			continue
		}
		h := hashOf(low.heap.Key(r))
		if r = r.WithTag(low.tag(h)); h.position() < high.start {
			staying = append(staying, r)
		} else {
			leaving = append(leaving, r)
		}
	}
	low.slots, low.count = make([]record.Ref, slotsFor(len(staying)+1)), 0
	high.slots = make([]record.Ref, slotsFor(len(leaving)+1))
	for _, r := range staying {
		low.place(r)
	}
	for _, r := range leaving {
		high.place(high.heap.Adopt(high.slots, &low.heap, r))
		low.heap.Remove(r)
	}
	low.heap.TrimHalved(low.slots)

	t.segments = append(t.segments, high)
	t.point(high, uint32(len(t.segments)-1))
	t.bytes += low.size() + high.size() - before
	if low.depth == t.depth {
		t.deepest += 2
	}
}

// merge joins the segment at a position with its sibling if both are sparse.
func (t *Table) merge(position uint32) bool {
	index := t.indexAt(position)
	s := t.segments[index]
	// One of two sparse siblings is this sparse, and looking at the other is a cache miss.
	if s.count > mergePairs/2 || s.depth == 0 {
		return false
	}
	siblingIndex := t.indexAt(s.start ^ uint32(s.span()))
	sibling := t.segments[siblingIndex]
	if sibling.depth != s.depth || s.count+sibling.count > mergePairs {
		return false
	}

	s = t.writable(index)
	before := s.size() + sibling.size()
	s.fit(s.count + sibling.count)
	s.heap.Reserve(s.slots, sibling.heap.LiveBytes())
	var own [maxSlots]record.Ref
	copy(own[:], s.slots)
	clear(s.slots)
	s.count = 0
	for _, r := range own[:len(s.slots)] {
		if r != 0 {
			s.place(s.retagForParent(r))
		}
	}
	for _, r := range sibling.slots {
		if r != 0 {
			s.place(s.heap.Adopt(s.slots, &sibling.heap, sibling.retagForParent(r)))
		}
	}
	t.bytes += s.size() - before

	if s.depth == t.depth {
		t.deepest -= 2
	}
	s.depth--
	s.start = min(s.start, sibling.start)
	t.point(sibling, index)
	t.dropSegment(siblingIndex)
	if t.deepest == 0 {
		t.halveDirectory()
	}
	return true
}

// retagForParent gives a Ref the tag that it has once the segment has merged with its sibling.
func (s *segment) retagForParent(r record.Ref) record.Ref {
	side := uint16(s.start >> (positionBits - s.depth))
	return r.WithTag(side<<15 | r.Tag()>>1)
}

// point directs all of a segment's positions to an index.
func (t *Table) point(s *segment, index uint32) {
	entries := t.directory[uint64(s.start)>>(positionBits-t.depth):][:1<<(t.depth-s.depth)]
	for i := range entries {
		entries[i] = index
	}
}

// dropSegment fills the gap with the last segment, as Random needs them dense.
func (t *Table) dropSegment(index uint32) {
	last := len(t.segments) - 1
	if int(index) != last {
		t.segments[index] = t.segments[last]
		t.point(t.segments[index], index)
	}
	t.segments[last] = nil
	t.segments = t.segments[:last]
	if last < cap(t.segments)/4 {
		t.segments = slices.Clone(t.segments)
	}
}

func (t *Table) doubleDirectory() {
	doubled := make([]uint32, 2*len(t.directory))
	for i := range doubled {
		doubled[i] = t.directory[i/2]
	}
	t.directory, t.deepest = doubled, 0
	t.depth++
}

func (t *Table) halveDirectory() {
	halved := make([]uint32, len(t.directory)/2)
	for i := range halved {
		halved[i] = t.directory[2*i]
	}
	t.directory = halved
	t.depth--
	for _, s := range t.segments {
		if s.depth == t.depth {
			t.deepest++
		}
	}
}
