package zset

import (
	"github.com/slotd/slotd/node/internal/data/types/internal/ranktree"
	"github.com/slotd/slotd/node/internal/data/types/internal/table"
)

// order holds the items of a large sorted set by score and then by member.
type order struct {
	tree      ranktree.Tree[floor, leaf]
	leafBytes int
	table     *table.Table // of the same sorted set
	hasLong   bool         // some member has been kept by its hash
}

func (o *order) size() int { return o.tree.Size() + o.leafBytes }

func (o *order) fork(t *table.Table) order { return order{o.tree.Fork(), o.leafBytes, t, o.hasLong} }

// seek returns the leaf in which a cut falls and the number of its items before
// the cut. The order must not be empty.
func (o *order) seek(c *cut) (ranktree.Path, *leaf, int) {
	path, l := o.tree.Search(func(f *floor) bool {
		if f.score != c.score {
			return f.score < c.score
		}
		return c.afterScore || f.member <= string(c.member)
	})
	return path, l, o.search(l, c)
}

// rank returns the number of items before a cut.
func (o *order) rank(c *cut) int {
	if o.tree.Len() == 0 {
		return 0
	}
	path, _, i := o.seek(c)
	return o.tree.Rank(path) + i
}

// writable returns a leaf, or a copy of it, for writing. The caller puts it in the
// tree with Update.
func (o *order) writable(l *leaf) *leaf {
	if l.generation == o.tree.Generation() {
		return l
	}
	clone := *l
	clone.members, clone.generation = l.members.Clone(), o.tree.Generation()
	return &clone
}

func (o *order) insert(it *newItem) {
	if o.tree.Len() == 0 {
		o.startLeaf(floor{}, it)
		return
	}
	c := cut{score: it.score, member: it.member}
	path, l, i := o.seek(&c)
	if l.count == maxLeafItems {
		start := o.tree.Rank(path)
		// Scores that only ever rise, such as times, leave full leaves behind.
		if start+i == o.tree.Len() {
			o.startLeaf(floorBetween(l.scores[i-1], o.member(l, i-1), it.score, it.member), it)
			return
		}
		// So do scores that only ever fall, as in Redis's files.
		if start+i == 0 {
			o.split(path, l, start, 1)
		} else {
			o.split(path, l, start, maxLeafItems/2)
		}
		path, l, i = o.seek(&c)
	}
	o.insertAt(path, l, i, it)
}

func (o *order) insertAt(path ranktree.Path, l *leaf, i int, it *newItem) {
	l = o.writable(l)
	before := l.size()
	l.insert(i, it)
	o.leafBytes += l.size() - before
	o.tree.Update(path, l, 1)
}

// append is insert for an item that comes after all others.
func (o *order) append(it *newItem) {
	if o.tree.Len() == 0 {
		o.startLeaf(floor{}, it)
		return
	}
	path, l, last := o.tree.Locate(o.tree.Len() - 1)
	if l.count == maxLeafItems {
		o.startLeaf(floorBetween(l.scores[last], o.member(l, last), it.score, it.member), it)
	} else {
		o.insertAt(path, l, l.count, it)
	}
}

// startLeaf appends a leaf of one item.
func (o *order) startLeaf(f floor, it *newItem) {
	l := &leaf{generation: o.tree.Generation()}
	l.insert(0, it)
	o.addLeaf(o.tree.Len(), f, l)
}

func (o *order) addLeaf(rank int, f floor, l *leaf) {
	l.floorBytes = len(f.member)
	o.leafBytes += l.size()
	o.tree.Insert(rank, f, l, l.count)
}

// split cuts the leaf that starts at a rank after its first n items.
func (o *order) split(path ranktree.Path, l *leaf, start, n int) {
	f := floorBetween(l.scores[n-1], o.member(l, n-1), l.scores[n], o.member(l, n))
	upper := &leaf{generation: o.tree.Generation()}
	upper.adopt(l, n)
	o.leafBytes -= l.size()
	l = o.writable(l)
	l.delete(n, l.count)
	l.members.TrimHalved(l.refs[:l.count])
	o.leafBytes += l.size()
	o.tree.Update(path, l, -upper.count)
	o.addLeaf(start+n, f, upper)
}

// delete removes an item, which must be there.
func (o *order) delete(member []byte, score float64) {
	path, l, i := o.seek(&cut{score: score, member: member})
	if left := o.deleteFromLeaf(path, l, i, i+1); left > 0 && left < maxLeafItems/4 {
		o.mergeAround(o.tree.Rank(path))
	}
}

// deleteRange removes n items from a rank on, after showing each to visit with the rank that it then has.
func (o *order) deleteRange(rank, n int, visit func(rank int, member []byte)) {
	for n > 0 {
		path, l, from := o.tree.Locate(rank)
		to := min(l.count, from+n)
		for i := from; i < to; i++ {
			visit(rank+i-from, o.member(l, i))
		}
		n -= to - from
		start := rank - from
		// A leaf at either end is likely to be popped empty, so merging is wasted.
		if left := o.deleteFromLeaf(path, l, from, to); left > 0 && left < maxLeafItems/4 && start > 0 && start+left < o.tree.Len() {
			o.mergeAround(start)
		}
	}
}

// deleteFromLeaf removes some of a leaf's items and returns how many are left.
func (o *order) deleteFromLeaf(path ranktree.Path, l *leaf, from, to int) int {
	o.leafBytes -= l.size()
	if to-from == l.count {
		o.tree.Remove(path)
		return 0
	}
	l = o.writable(l)
	l.delete(from, to)
	l.members.Trim(l.refs[:l.count])
	o.leafBytes += l.size()
	o.tree.Update(path, l, from-to)
	return l.count
}

// mergeAround joins the leaf that starts at a rank to a neighbour with room.
func (o *order) mergeAround(start int) {
	if start == 0 || !o.mergeWithNext(start-1) {
		o.mergeWithNext(start)
	}
}

func (o *order) mergeWithNext(rank int) bool {
	path, l, i := o.tree.Locate(rank)
	end := rank - i + l.count
	if end == o.tree.Len() {
		return false
	}
	nextPath, next, _ := o.tree.Locate(end)
	if l.count+next.count > mergeLeafItems {
		return false
	}
	l = o.writable(l)
	before := l.size() + next.size()
	l.adopt(next, 0)
	o.leafBytes += l.size() - before
	o.tree.Update(path, l, next.count)
	o.tree.Remove(nextPath)
	return true
}

func (o *order) ascend(rank, n int, yield func(member []byte, score float64) bool) {
	for n > 0 {
		_, l, i := o.tree.Locate(rank)
		for i < l.count && n > 0 {
			end := min(l.count, i+n, i+table.PrefetchKeys)
			o.prefetch(l, i, end)
			for rank, n = rank+end-i, n-(end-i); i < end; i++ {
				if !yield(o.member(l, i), l.scores[i]) {
					return
				}
			}
		}
	}
}

func (o *order) descend(rank, n int, yield func(member []byte, score float64) bool) {
	for n > 0 {
		_, l, i := o.tree.Locate(rank)
		for i >= 0 && n > 0 {
			end := max(-1, i-n, i-table.PrefetchKeys)
			o.prefetch(l, end+1, i+1)
			for rank, n = rank-(i-end), n-(i-end); i > end; i-- {
				if !yield(o.member(l, i), l.scores[i]) {
					return
				}
			}
		}
	}
}
