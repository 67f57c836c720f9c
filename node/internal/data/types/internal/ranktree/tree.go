// Package ranktree keeps the chunks of a list or a sorted set in order. It is a
// B-tree whose branches count the elements below them, so it finds a chunk by
// the rank of an element, or by a key, in logarithmic time.
//
// The chunks are the tree's leaves. They belong to the caller, which tells the
// tree how many elements each holds and removes those that become empty.
//
// A node may be written only by a tree of its own generation. Fork moves both
// trees to a new generation, so each copies a node before first writing to it.
// The caller does the same for leaves.
package ranktree

import "reflect"

const (
	// One short of a power of two, to leave room for the allocator's header.
	maxBranches = 63
	minBranches = 16
	nodeBytes   = 32
)

// branch leads to a child, or on the lowest level to a leaf. Its key is that
// of the first leaf below it.
type branch[K, L any] struct {
	key   K
	count int
	child *node[K, L]
	leaf  *L
}

type node[K, L any] struct {
	branches   []branch[K, L]
	generation uint64
}

// Path is the way from the root to a leaf. It is valid until a leaf is inserted
// or removed. It has a byte for each level, the root's lowest, and is not an
// array so that it stays in a register. Eight levels are enough for 2^32 leaves.
type Path uint64

func step(level, branch int) Path { return Path(branch) << (8 * level) }

func (p Path) first() int { return int(uint8(p)) }
func (p Path) rest() Path { return p >> 8 }

// Tree is a sequence of leaves of type L with keys of type K. The zero Tree is
// empty.
type Tree[K, L any] struct {
	root       *node[K, L]
	height     int
	count      int
	nodes      int
	generation uint64
}

// Len returns the number of elements in all leaves.
func (t *Tree[K, L]) Len() int { return t.count }

// Generation returns the mark of the leaves that no other tree shares.
func (t *Tree[K, L]) Generation() uint64 { return t.generation }

// Size returns the bytes that the nodes occupy.
func (t *Tree[K, L]) Size() int {
	branches := maxBranches
	if t.height == 1 {
		branches = cap(t.root.branches)
	}
	return t.nodes * (nodeBytes + branches*int(reflect.TypeFor[branch[K, L]]().Size()))
}

// Fork returns an independent tree with the same leaves, in constant time.
func (t *Tree[K, L]) Fork() Tree[K, L] {
	t.generation++
	return *t
}

// Locate returns the leaf that holds the element of a rank, which must exist,
// and the element's index in it.
func (t *Tree[K, L]) Locate(rank int) (path Path, leaf *L, index int) {
	n, total := t.root, t.count
	for level := 0; ; level++ {
		i := 0
		if rank <= total/2 {
			for ; rank >= n.branches[i].count; i++ {
				rank -= n.branches[i].count
			}
		} else {
			for i, rank = len(n.branches), rank-total; rank < 0; {
				i--
				rank += n.branches[i].count
			}
		}
		path |= step(level, i)
		b := &n.branches[i]
		if b.child == nil {
			return path, b.leaf, rank
		}
		n, total = b.child, b.count
	}
}

// Search returns the last leaf whose key satisfies reached, or the first leaf,
// whose key it never looks at. The tree must not be empty.
func (t *Tree[K, L]) Search(reached func(key *K) bool) (path Path, leaf *L) {
	n := t.root
	for level := 0; ; level++ {
		low, high := 1, len(n.branches)
		for low < high {
			if middle := (low + high) >> 1; reached(&n.branches[middle].key) {
				low = middle + 1
			} else {
				high = middle
			}
		}
		path |= step(level, low-1)
		b := &n.branches[low-1]
		if b.child == nil {
			return path, b.leaf
		}
		n = b.child
	}
}

// Rank returns the number of elements before a leaf.
func (t *Tree[K, L]) Rank(path Path) int {
	rank, n := 0, t.root
	for ; n != nil; path = path.rest() {
		for i := range path.first() {
			rank += n.branches[i].count
		}
		n = n.branches[path.first()].child
	}
	return rank
}

// Update puts a leaf in the place of another, or of itself, and records that it
// holds delta more elements.
func (t *Tree[K, L]) Update(path Path, leaf *L, delta int) {
	t.count += delta
	link := &t.root
	for ; ; path = path.rest() {
		b := &t.writable(link).branches[path.first()]
		b.count += delta
		if b.child == nil {
			b.leaf = leaf
			return
		}
		link = &b.child
	}
}

// writable returns a node for writing. The link's holder must be owned already.
func (t *Tree[K, L]) writable(link **node[K, L]) *node[K, L] {
	if n := *link; n.generation != t.generation {
		*link = t.newNode(n.branches, cap(n.branches))
	}
	return *link
}

func (t *Tree[K, L]) newNode(branches []branch[K, L], capacity int) *node[K, L] {
	return &node[K, L]{append(make([]branch[K, L], 0, capacity), branches...), t.generation}
}
