package zset

import "github.com/slotd/slotd/node/internal/data/types/internal/ranktree"

// order holds the items of a large sorted set by score and then by member.
type order struct {
	tree      ranktree.Tree[floor, leaf]
	leafBytes int
}

func (o *order) size() int { return o.tree.Size() + o.leafBytes }

func (o *order) fork() order { return order{o.tree.Fork(), o.leafBytes} }

// seek returns the leaf in which a cut falls and the number of its items before
// the cut. The order must not be empty.
func (o *order) seek(c *cut) (ranktree.Path, *leaf, int) {
	path, l := o.tree.Search(func(f *floor) bool {
		if f.score != c.score {
			return f.score < c.score
		}
		return c.afterScore || f.member <= string(c.member)
	})
	return path, l, l.search(c)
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

func (o *order) insert(member []byte, score float64) {
	if o.tree.Len() == 0 {
		o.startLeaf(floor{}, member, score)
		return
	}
	c := cut{score: score, member: member}
	path, l, i := o.seek(&c)
	if l.count == maxLeafItems {
		start := o.tree.Rank(path)
		// Scores that only ever rise, such as times, leave full leaves behind.
		if start+i == o.tree.Len() {
			o.startLeaf(floorBetween(l.scores[i-1], l.member(i-1), score, member), member, score)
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
	o.insertAt(path, l, i, member, score)
}

func (o *order) insertAt(path ranktree.Path, l *leaf, i int, member []byte, score float64) {
	l = o.writable(l)
	before := l.size()
	l.insert(i, member, score)
	o.leafBytes += l.size() - before
	o.tree.Update(path, l, 1)
}

// append is insert for an item that comes after all others.
func (o *order) append(member []byte, score float64) {
	if o.tree.Len() == 0 {
		o.startLeaf(floor{}, member, score)
		return
	}
	path, l, last := o.tree.Locate(o.tree.Len() - 1)
	if l.count == maxLeafItems {
		o.startLeaf(floorBetween(l.scores[last], l.member(last), score, member), member, score)
	} else {
		o.insertAt(path, l, l.count, member, score)
	}
}

// startLeaf appends a leaf of one item.
func (o *order) startLeaf(f floor, member []byte, score float64) {
	l := &leaf{generation: o.tree.Generation()}
	l.insert(0, member, score)
	o.addLeaf(o.tree.Len(), f, l)
}

func (o *order) addLeaf(rank int, f floor, l *leaf) {
	l.floorBytes = len(f.member)
	o.leafBytes += l.size()
	o.tree.Insert(rank, f, l, l.count)
}

// split cuts the leaf that starts at a rank after its first n items.
func (o *order) split(path ranktree.Path, l *leaf, start, n int) {
	f := floorBetween(l.scores[n-1], l.member(n-1), l.scores[n], l.member(n))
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
			visit(rank+i-from, l.member(i))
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
	for end := rank + n; rank < end; {
		_, l, i := o.tree.Locate(rank)
		for ; i < l.count && rank < end; i, rank = i+1, rank+1 {
			if !yield(l.member(i), l.scores[i]) {
				return
			}
		}
	}
}

func (o *order) descend(rank, n int, yield func(member []byte, score float64) bool) {
	for end := rank - n; rank > end; {
		_, l, i := o.tree.Locate(rank)
		for ; i >= 0 && rank > end; i, rank = i-1, rank-1 {
			if !yield(l.member(i), l.scores[i]) {
				return
			}
		}
	}
}
