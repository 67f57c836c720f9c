package ranktree

import (
	"math/rand/v2"
	"slices"
	"testing"
)

type testLeaf struct{ key, count int }

// modelled is a tree beside the plain sequence that it should hold.
type modelled struct {
	tree   Tree[int, testLeaf]
	leaves []*testLeaf
}

func (m *modelled) start(i int) (rank int) {
	for _, l := range m.leaves[:i] {
		rank += l.count
	}
	return rank
}

func (m *modelled) insert(random *rand.Rand) {
	l := &testLeaf{random.Int(), 1 + random.IntN(3)}
	i, _ := slices.BinarySearchFunc(m.leaves, l.key, func(l *testLeaf, key int) int { return l.key - key })
	m.tree.Insert(m.start(i), l.key, l, l.count)
	m.leaves = slices.Insert(m.leaves, i, l)
}

func (m *modelled) grow(i int) {
	path, old, _ := m.tree.Locate(m.start(i))
	m.leaves[i] = &testLeaf{old.key, old.count + 1}
	m.tree.Update(path, m.leaves[i], 1)
}

func (m *modelled) remove(i int) {
	path, _, _ := m.tree.Locate(m.start(i))
	m.tree.Remove(path)
	m.leaves = slices.Delete(m.leaves, i, i+1)
}

func (m *modelled) check(t *testing.T) {
	t.Helper()
	rank := 0
	for _, want := range m.leaves {
		path, got, index := m.tree.Locate(rank + want.count - 1)
		if got != want || index != want.count-1 || m.tree.Rank(path) != rank {
			t.Fatalf("the leaf at rank %d is %v, want %v", rank, got, want)
		}
		if _, got := m.tree.Search(func(key *int) bool { return *key <= want.key }); got != want {
			t.Fatalf("Search found %v, want %v", got, want)
		}
		rank += want.count
	}
	if m.tree.Len() != rank {
		t.Fatalf("Len() = %d, want %d", m.tree.Len(), rank)
	}
	if nodes := countNodes(t, m.tree.root, 1); nodes != m.tree.nodes {
		t.Fatalf("the tree has %d nodes and accounts for %d", nodes, m.tree.nodes)
	}
}

func countNodes(t *testing.T, n *node[int, testLeaf], atLeast int) int {
	if n == nil {
		return 0
	}
	if len(n.branches) < atLeast || len(n.branches) >= maxBranches {
		t.Fatalf("a node has %d branches", len(n.branches))
	}
	nodes := 1
	for _, b := range n.branches {
		nodes += countNodes(t, b.child, minBranches)
	}
	return nodes
}

func TestTreeAndItsForksMatchSequences(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var m modelled
	var forks []*modelled
	fork := func() {
		if random.IntN(300) == 0 {
			forks = append(forks, &modelled{m.tree.Fork(), slices.Clone(m.leaves)})
		}
	}
	for range 6000 {
		m.insert(random)
		m.grow(random.IntN(len(m.leaves)))
		fork()
	}
	if m.tree.height != 3 {
		t.Fatalf("height = %d, want 3", m.tree.height)
	}
	for len(m.leaves) > 0 {
		m.remove([]int{0, len(m.leaves) - 1, random.IntN(len(m.leaves))}[random.IntN(3)])
		fork()
	}
	m.check(t)
	for _, f := range forks {
		f.insert(random)
		f.check(t)
	}
}
