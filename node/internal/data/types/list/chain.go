package list

import (
	"slices"

	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/internal/ranktree"
)

const (
	chainBytes = 64 // the size of a chain
	// An element above this size is not worth leaving room for in a chunk.
	bulkyBytes = chunkBytes / 8
)

// chain is a large list: chunks in a tree that finds them by index.
type chain struct {
	tree         ranktree.Tree[struct{}, chunk]
	chunkBytes   int // the sum of the chunks' sizes
	elementBytes int
	// spare is the last full-sized chunk to be emptied. A queue reuses it at its
	// other end, and so makes no garbage.
	spare *chunk
}

// Size implements types.Object.
func (l *chain) Size() int {
	size := chainBytes + l.tree.Size() + l.chunkBytes
	if l.spare != nil {
		size += l.spare.size()
	}
	return size
}

// Clone implements types.Object.
func (l *chain) Clone() types.Object {
	return &chain{tree: l.tree.Fork(), chunkBytes: l.chunkBytes, elementBytes: l.elementBytes}
}

// edit returns a chunk, or a copy of it, for writing. It takes the chunk out of
// the totals until commit.
func (l *chain) edit(c *chunk) *chunk {
	l.uncount(c)
	if c.generation != l.tree.Generation() {
		return l.newChunk(c.run(), c.count)
	}
	return c
}

func (l *chain) commit(path ranktree.Path, c *chunk, delta int) {
	c.count += delta
	l.count(c)
	l.tree.Update(path, c, delta)
}

func (l *chain) count(c *chunk) {
	l.chunkBytes += c.size()
	l.elementBytes += c.used()
}

func (l *chain) uncount(c *chunk) {
	l.chunkBytes -= c.size()
	l.elementBytes -= c.used()
}

func (l *chain) newChunk(elements run, count int) *chunk {
	return &chunk{buffer: slices.Clone(elements), count: count, generation: l.tree.Generation()}
}

func (l *chain) link(index int, c *chunk) {
	l.count(c)
	l.tree.Insert(index, struct{}{}, c, c.count)
}

func (l *chain) unlink(path ranktree.Path, c *chunk) {
	l.uncount(c)
	l.tree.Remove(path)
	if c.generation == l.tree.Generation() && cap(c.buffer) == chunkBytes {
		l.spare = c
	}
}

// insert makes room for an element of some size at an index, and returns it.
func (l *chain) insert(index, size int) []byte {
	if l.tree.Len() == 0 {
		return l.startChunk(0, size, false)
	}
	path, c, i := l.tree.Locate(max(index-1, 0))
	if index > 0 {
		i++
	}
	if i == c.count && !c.fits(size) && index < l.tree.Len() {
		path, c, i = l.tree.Locate(index)
	}
	switch {
	case c.fits(size):
		c = l.edit(c)
		room := c.open(c.run().offset(i, c.count), size)
		l.commit(path, c, 1)
		return room
	case i == 0 || i == c.count:
		atEnd := index == 0 || index == l.tree.Len()
		busy := atEnd && size <= bulkyBytes && c.count > 1
		l.seal(path, c)
		return l.startChunk(index, size, busy)
	case size > bulkyBytes:
		l.split(path, c, index-i, i)
	default:
		l.split(path, c, index-i, c.count/2)
	}
	return l.insert(index, size)
}

// seal trims a chunk that is no longer expected to grow.
func (l *chain) seal(path ranktree.Path, c *chunk) {
	if c.count > 1 && cap(c.buffer)-c.used() > bulkyBytes {
		c = l.edit(c)
		c.trim()
		l.commit(path, c, 0)
	}
}

// startChunk inserts a chunk of one element. A busy one is expected to fill.
func (l *chain) startChunk(index, size int, busy bool) []byte {
	var c *chunk
	switch {
	case !busy:
		c = &chunk{buffer: allocate(size)}
	case l.spare == nil:
		c = &chunk{buffer: allocate(chunkBytes)}
	default:
		c, l.spare = l.spare, nil
	}
	c.head, c.count, c.generation = 0, 1, l.tree.Generation()
	if index == 0 {
		c.head = cap(c.buffer) - size
	}
	c.buffer = c.buffer[:c.head+size]
	l.link(index, c)
	return c.run()
}

// split cuts the chunk that starts at an index after its first n elements.
func (l *chain) split(path ranktree.Path, c *chunk, start, n int) {
	at := c.run().offset(n, c.count)
	upper := l.newChunk(c.run()[at:], c.count-n)
	l.uncount(c)
	l.commit(path, l.newChunk(c.run()[:at], c.count), -upper.count)
	l.link(start+n, upper)
}
