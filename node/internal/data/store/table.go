package store

import (
	"iter"
	"sync/atomic"

	"github.com/slotd/slotd/slots"
)

// table holds the keys of one slot of one database. Most
// tables are a single segment, the root. One that outgrows that becomes an
// extendible hash: a directory of segments that split and merge one at a time.
//
// The slot's lock guards a table. The atomic fields may be read without it.
type table struct {
	root      segment
	directory atomic.Pointer[directory]
	counts    [keyClasses]atomic.Uint32
	objects   *objectList
}

func (t *table) slot() slots.Slot { return t.root.slot }

func (t *table) len() int { return int(t.counts[allKeys].Load()) }

// directory maps the leading depth bits of a hash to its segment.
type directory struct {
	depth    uint
	segments []atomic.Pointer[segment]
}

func (t *table) segment(hash uint32) *segment {
	if d := t.directory.Load(); d != nil {
		return d.segments[hash>>(hashBits-d.depth)].Load()
	}
	return &t.root
}

// segments yields the segments of a table that is not empty, in order of hash.
func (t *table) segments() iter.Seq[*segment] {
	return func(yield func(*segment) bool) {
		for hash := uint32(0); hash < hashLimit; {
			seg := t.segment(hash)
			hash = seg.span().end(hash)
			if !yield(seg) {
				return
			}
		}
	}
}

// link adds an entry's word to the table.
func (w *Worker) link(db *DB, t *table, entry word) {
	hash := hashOf(entry)
	if w.count(db, t, allKeys, 1); t.len() == 1 {
		t.root.location.Store(uint64(w.buildSpan(firstLength, 0)))
		t.root.due.Store(never)
	}
	for {
		seg := t.segment(hash)
		if sp := seg.span(); !seg.overloaded() && insertWord(w.store.words(sp), sp, entry) {
			seg.count++
			return
		}
		w.grow(t, seg, hash)
	}
}

func (w *Worker) unlink(db *DB, t *table, entry word) {
	seg := t.segment(hashOf(entry))
	sp := seg.span()
	removeWord(w.store.words(sp), sp, entry)
	seg.count--
	if w.count(db, t, allKeys, -1); t.len() == 0 {
		w.clear(t)
	} else if seg.sparse() && !w.merge(t, seg, hashOf(entry)) {
		w.resize(seg, lengthFor(int(seg.count)))
	}
}

// relink replaces an entry's word with another of the same hash.
func (w *Worker) relink(t *table, old, entry word) {
	sp := t.segment(hashOf(old)).span()
	words := w.store.words(sp)
	words[locate(words, sp, old)] = entry
}

func (w *Worker) clear(t *table) {
	for seg := range t.segments() {
		w.freeSpan(seg.span())
	}
	t.directory.Store(nil)
	t.root.location.Store(0)
	t.root.count = 0
}

func (w *Worker) resize(seg *segment, length int) {
	old := seg.span()
	seg.location.Store(uint64(w.buildSpan(length, old.depth(), w.store.words(old))))
	w.freeSpan(old)
}

func (w *Worker) grow(t *table, seg *segment, hash uint32) {
	sp := seg.span()
	if length := max(lengthFor(int(seg.count)), sp.length()+sp.length()/10+1); length <= maxSegmentWords || sp.depth() == hashBits {
		w.resize(seg, length)
		return
	}
	half := uint32(hashLimit) >> (sp.depth() + 1)
	middle := sp.end(hash) - half
	words := w.store.words(sp)
	cut := seek(words, sp, middle)
	low := w.newSegment(sp.depth()+1, seg.due.Load(), words[:cut])
	high := w.newSegment(sp.depth()+1, seg.due.Load(), words[cut:])

	d := t.directory.Load()
	if d == nil || d.depth == sp.depth() {
		d = t.deeperDirectory()
	}
	d.assign(middle-half, low)
	d.assign(middle, high)
	t.directory.Store(d)
	w.freeSpan(sp)
}

// merge joins a sparse segment with the one that it was split from, if both are small.
func (w *Worker) merge(t *table, seg *segment, hash uint32) (merged bool) {
	depth := seg.span().depth()
	if depth == 0 {
		return false
	}
	bit := uint32(hashLimit) >> depth
	low, high := t.segment(hash&^bit), t.segment(hash|bit)
	if low.span().depth() != high.span().depth() || low.count+high.count > maxSegmentWords/4 {
		return false
	}
	joined := w.newSegment(depth-1, min(low.due.Load(), high.due.Load()), w.store.words(low.span()), w.store.words(high.span()))
	if depth > 1 {
		t.directory.Load().assign(hash&^(2*bit-1), joined)
	} else {
		t.root.location.Store(joined.location.Load())
		t.root.due.Store(joined.due.Load())
		t.root.count = joined.count
		t.directory.Store(nil)
	}
	w.freeSpan(low.span())
	w.freeSpan(high.span())
	return true
}

func (w *Worker) newSegment(depth uint, due int64, sources ...[]word) *segment {
	seg := new(segment)
	for _, words := range sources {
		seg.count += countWords(words)
	}
	seg.location.Store(uint64(w.buildSpan(lengthFor(int(seg.count)), depth, sources...)))
	seg.due.Store(due)
	return seg
}

// deeperDirectory returns the table's directory at twice the size.
func (t *table) deeperDirectory() *directory {
	d := &directory{depth: 1}
	if old := t.directory.Load(); old != nil {
		d.depth += old.depth
	}
	d.segments = make([]atomic.Pointer[segment], 1<<d.depth)
	for i := range d.segments {
		d.segments[i].Store(t.segment(uint32(i) << (hashBits - d.depth)))
	}
	return d
}

// assign points to seg the hashes that it covers, the lowest of which is first.
func (d *directory) assign(first uint32, seg *segment) {
	start := int(first >> (hashBits - d.depth))
	for i := range 1 << (d.depth - seg.span().depth()) {
		d.segments[start+i].Store(seg)
	}
}
