package index

import (
	"math"
	"math/bits"
	"slices"
	"sync"

	"github.com/RoaringBitmap/roaring/v2"

	"github.com/slotd/slotd/node/internal/data/types/geo"
)

// ordinal is a number as an integer with the same order. Zero stands for none.
type ordinal uint64

func ordinalOf(f float64) ordinal {
	b := math.Float64bits(f + 0) // which makes -0 into 0
	return ordinal(b ^ (uint64(int64(b)>>63) | 1<<63))
}

func (o ordinal) float() float64 {
	return math.Float64frombits(uint64(o) ^ (uint64(int64(^o)>>63) | 1<<63))
}

type numbered struct {
	value ordinal
	doc   uint32
}

// numbers holds a field's values twice. A tree finds the few documents of a narrow
// range. For a wide one it is quicker to test candidates against a column.
type numbers struct {
	tree   tree[numbered]
	column []ordinal            // each document's first value, in whole blocks of 64
	more   map[uint32][]ordinal // its others
	// dense has bitmaps of the column's length, which would be most of a search's garbage.
	dense sync.Pool
}

func newNumbers() *numbers {
	less := func(a, b numbered) bool { return a.value < b.value || a.value == b.value && a.doc < b.doc }
	return &numbers{tree: newTree(less), more: map[uint32][]ordinal{}}
}

func (n *numbers) add(doc uint32, values []float64) {
	for int(doc) >= len(n.column) {
		n.column = append(n.column, make([]ordinal, 64)...)
	}
	for i, f := range values {
		value := ordinalOf(f)
		if n.tree.Set(numbered{value, doc}); i == 0 {
			n.column[doc] = value
		} else {
			n.more[doc] = append(n.more[doc], value)
		}
	}
}

func (n *numbers) remove(doc uint32) (count int) {
	if int(doc) >= len(n.column) || n.column[doc] == 0 {
		return 0
	}
	n.tree.Delete(numbered{n.column[doc], doc})
	for _, value := range n.more[doc] {
		n.tree.Delete(numbered{value, doc})
	}
	count, n.column[doc] = 1+len(n.more[doc]), 0
	delete(n.more, doc)
	return count
}

// between returns those of some documents that have a value from low to high.
func (n *numbers) between(low, high float64, among *roaring.Bitmap) *roaring.Bitmap {
	// A document from the tree costs about as much as so many tests.
	const treeCost, sparseShare = 64, 256
	if !(low <= high) {
		return roaring.New()
	}
	from, span := ordinalOf(low), ordinalOf(high)-ordinalOf(low)
	inRange := func(value ordinal) bool { return value-from <= span }
	candidates := int(among.GetCardinality())
	var found []uint32
	if !n.hasMoreThan(candidates/treeCost, from, from+span) {
		n.tree.Ascend(numbered{value: from}, func(item numbered) bool {
			if inRange(item.value) {
				found = append(found, item.doc)
			}
			return inRange(item.value)
		})
		return sortedSet(found, among)
	}
	if candidates > len(n.column)/sparseShare {
		return n.filterDense(from, span, among)
	}
	among.Iterate(func(doc uint32) bool {
		if inRange(n.column[doc]) || slices.ContainsFunc(n.more[doc], inRange) {
			found = append(found, doc)
		}
		return true
	})
	return roaring.BitmapOf(found...)
}

// hasMoreThan reports whether a range has more than so many values, without visiting them.
func (n *numbers) hasMoreThan(count int, from, to ordinal) bool {
	first, end := 0, n.tree.Len()
	for first < end {
		if item, _ := n.tree.GetAt((first + end) / 2); item.value < from {
			first = (first+end)/2 + 1
		} else {
			end = (first + end) / 2
		}
	}
	item, exists := n.tree.GetAt(first + count)
	return exists && item.value <= to
}

func sortedSet(docs []uint32, among *roaring.Bitmap) *roaring.Bitmap {
	slices.Sort(docs)
	return roaring.And(roaring.BitmapOf(docs...), among)
}

// filterDense has no branch that depends on a value.
func (n *numbers) filterDense(from, span ordinal, among *roaring.Bitmap) *roaring.Bitmap {
	const testAllFrom = 28
	buffer, _ := n.dense.Get().(*[]uint64)
	if buffer == nil || 64*cap(*buffer) < len(n.column) {
		buffer = new(make([]uint64, cap(n.column)/64+1))
	}
	defer n.dense.Put(buffer)
	words := (*buffer)[:among.DenseSize()]
	clear(words)
	among.WriteDenseTo(words)
	for i, word := range words {
		block := (*[64]ordinal)(n.column[64*i:])
		var outside uint64
		if bits.OnesCount64(word) < testAllFrom {
			for rest := word; rest != 0; rest &= rest - 1 {
				_, above := bits.Sub64(uint64(span), uint64(block[bits.TrailingZeros64(rest)&63]-from), 0)
				outside |= rest & -rest & -above
			}
		} else {
			for j := 63; j >= 0; j-- {
				_, above := bits.Sub64(uint64(span), uint64(block[j]-from), 0)
				outside, _ = bits.Add64(outside, outside, above)
			}
		}
		words[i] = word &^ outside
	}
	for doc, values := range n.more {
		if slices.ContainsFunc(values, func(value ordinal) bool { return value-from <= span }) && among.Contains(doc) {
			words[doc/64] |= 1 << (doc % 64)
		}
	}
	return roaring.FromDense(words, true)
}

// inArea is between for the scores of points.
func (n *numbers) inArea(area geo.Area, among *roaring.Bitmap) *roaring.Bitmap {
	var found []uint32
	for _, scores := range area.Cover() {
		n.tree.Ascend(numbered{value: ordinalOf(scores.Min)}, func(item numbered) bool {
			score := item.value.float()
			if score < scores.End && among.Contains(item.doc) {
				if _, inside := area.Contains(geo.FromScore(score)); inside {
					found = append(found, item.doc)
				}
			}
			return score < scores.End
		})
	}
	return sortedSet(found, among)
}
