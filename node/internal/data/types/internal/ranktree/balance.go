package ranktree

import "slices"

// Insert adds a leaf of count elements so that its first has the given rank,
// which must be Len or the rank at which another leaf starts.
func (t *Tree[K, L]) Insert(rank int, key K, leaf *L, count int) {
	added := branch[K, L]{key: key, count: count, leaf: leaf}
	if t.root == nil {
		t.root = t.newNode([]branch[K, L]{added}, 2)
		t.height, t.nodes, t.count = 1, 1, count
		return
	}
	path, _, _ := t.Locate(min(rank, t.count-1))
	if rank == t.count {
		path += step(t.height-1, 1)
	}
	t.count += count
	if upper := t.insert(t.writable(&t.root), path, added); upper != nil {
		t.root = t.newNode([]branch[K, L]{t.root.summary(), upper.summary()}, maxBranches)
		t.height++
		t.nodes++
	}
}

// insert adds a leaf below n and returns n's upper half if n had to split.
func (t *Tree[K, L]) insert(n *node[K, L], path Path, added branch[K, L]) *node[K, L] {
	i := path.first()
	if n.branches[0].child != nil {
		child := t.writable(&n.branches[i].child)
		upper := t.insert(child, path.rest(), added)
		n.branches[i] = child.summary()
		if upper == nil {
			return nil
		}
		i, added = i+1, upper.summary()
	}
	if len(n.branches) == cap(n.branches) {
		n.branches = t.newNode(n.branches, min(2*len(n.branches), maxBranches)).branches
	}
	n.branches = slices.Insert(n.branches, i, added)
	if len(n.branches) < maxBranches {
		return nil
	}
	upper := t.newNode(n.branches[maxBranches/2:], maxBranches)
	n.branches = slices.Delete(n.branches, maxBranches/2, maxBranches)
	t.nodes++
	return upper
}

// Remove drops a leaf with its key and all of its elements.
func (t *Tree[K, L]) Remove(path Path) {
	t.count -= t.remove(t.writable(&t.root), path)
	switch {
	case len(t.root.branches) == 0:
		t.root, t.height, t.nodes = nil, 0, 0
	case len(t.root.branches) == 1 && t.height > 1:
		t.root = t.root.branches[0].child
		t.height--
		t.nodes--
	}
}

func (t *Tree[K, L]) remove(n *node[K, L], path Path) (removed int) {
	i := path.first()
	b := &n.branches[i]
	if b.child == nil {
		removed = b.count
		n.branches = slices.Delete(n.branches, i, i+1)
		return removed
	}
	child := t.writable(&b.child)
	removed = t.remove(child, path.rest())
	b.key, b.count = child.branches[0].key, b.count-removed
	if len(child.branches) < minBranches {
		t.rebalance(n, max(i-1, 0))
	}
	return removed
}

// rebalance merges children i and i+1 of n, or evens them out.
func (t *Tree[K, L]) rebalance(n *node[K, L], i int) {
	left, right := t.writable(&n.branches[i].child), t.writable(&n.branches[i+1].child)
	total := len(left.branches) + len(right.branches)
	if total <= 3*minBranches {
		left.branches = append(left.branches, right.branches...)
		n.branches[i] = left.summary()
		n.branches = slices.Delete(n.branches, i+1, i+2)
		t.nodes--
		return
	}
	if missing := total/2 - len(left.branches); missing > 0 {
		left.branches = append(left.branches, right.branches[:missing]...)
		right.branches = slices.Delete(right.branches, 0, missing)
	} else {
		right.branches = slices.Insert(right.branches, 0, left.branches[total/2:]...)
		left.branches = slices.Delete(left.branches, total/2, len(left.branches))
	}
	n.branches[i], n.branches[i+1] = left.summary(), right.summary()
}

// summary returns the branch that leads to n.
func (n *node[K, L]) summary() branch[K, L] {
	b := branch[K, L]{key: n.branches[0].key, child: n}
	for i := range n.branches {
		b.count += n.branches[i].count
	}
	return b
}
