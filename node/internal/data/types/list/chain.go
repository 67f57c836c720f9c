package list

import (
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/internal/packed"
	"github.com/slotd/slotd/node/internal/data/types/internal/ranktree"
)

const (
	chainBytes = 64 // the size of a chain
	// An element above this size is not worth leaving room for in a chunk.
	bulkyBytes = chunkBytes / 8
	// From this size on, a list can afford to allocate a whole chunk before it needs it.
	longChainBytes = 32 * chunkBytes
)

// chain is a large list: chunks in a tree that finds them by index.
type chain struct {
	tree         ranktree.Tree[struct{}, chunk]
	chunkBytes   int // the sum of the chunks' sizes
	payloadBytes int
	// spare is the last well-filled chunk to be emptied. A queue reuses it at its
	// other end, and so makes no garbage.
	spare *chunk
}

// append adds a copy of a run at the tail, in chunks of its own.
func (l *chain) append(r *packed.Run) {
	for from := (packed.Cursor{}); from != r.End(); {
		fits := func(to packed.Cursor) bool {
			return to.Index-from.Index <= chunkElements && to.At-from.At <= chunkBytes
		}
		to := r.End()
		if !fits(to) {
			for to = r.Next(from); to != r.End() && fits(r.Next(to)); {
				to = r.Next(to)
			}
		}
		l.link(l.tree.Len(), l.newChunk(part(r, from, to)))
		from = to
	}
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
	return &chain{tree: l.tree.Fork(), chunkBytes: l.chunkBytes, payloadBytes: l.payloadBytes}
}

// edit returns a chunk, or a copy of it, for writing. It takes the chunk out of
// the totals until commit.
func (l *chain) edit(c *chunk) *chunk {
	l.uncount(c)
	if c.generation != l.tree.Generation() {
		return l.newChunk(c.run())
	}
	return c
}

// commit puts back a chunk that has gained delta elements.
func (l *chain) commit(path ranktree.Path, c *chunk, delta int) {
	l.count(c)
	l.tree.Update(path, c, delta)
}

func (l *chain) count(c *chunk) {
	l.chunkBytes += c.size()
	l.payloadBytes += c.payloads.len()
}

func (l *chain) uncount(c *chunk) {
	l.chunkBytes -= c.size()
	l.payloadBytes -= c.payloads.len()
}

func (l *chain) newChunk(r packed.Run) *chunk {
	return &chunk{payloads: dequeOf(r.Payloads), tags: dequeOf(r.Tags), generation: l.tree.Generation()}
}

func (l *chain) link(index int, c *chunk) {
	l.count(c)
	l.tree.Insert(index, struct{}{}, c, c.count())
}

func (l *chain) unlink(path ranktree.Path, c *chunk) {
	l.uncount(c)
	l.tree.Remove(path)
	if c.generation == l.tree.Generation() && c.room() >= chunkElements && cap(c.payloads.buffer) <= chunkBytes {
		l.spare = c
	}
}

// insert adds an element so that it has the given index.
func (l *chain) insert(index int, it *packed.Item) {
	if l.tree.Len() == 0 {
		l.startChunk(0, new(chunk), it)
		return
	}
	path, c, i := l.tree.Locate(max(index-1, 0))
	if index > 0 {
		i++
	}
	if i == c.count() && !c.fits(it) && index < l.tree.Len() {
		path, c, i = l.tree.Locate(index)
	}
	switch {
	case c.fits(it):
		c = l.edit(c)
		c.insert(c.seek(i), it)
		l.commit(path, c, 1)
		return
	case i == 0 || i == c.count():
		atEnd := index == 0 || index == l.tree.Len()
		next := l.nextChunk(c, atEnd && it.Size() <= bulkyBytes && c.count() > 1)
		l.seal(path, c)
		l.startChunk(index, next, it)
		return
	case it.Size() > bulkyBytes:
		l.split(path, c, index-i, i)
	default:
		l.split(path, c, index-i, c.count()/2)
	}
	l.insert(index, it)
}

// nextChunk returns a chunk to go beside a full one. A busy one is expected to fill in the same way.
func (l *chain) nextChunk(full *chunk, busy bool) *chunk {
	switch spare := l.spare; {
	case busy && spare != nil:
		l.spare = nil
		return spare
	case busy && l.chunkBytes >= longChainBytes:
		return &chunk{payloads: deque{buffer: allocate(full.payloads.len())}, tags: deque{buffer: allocate(full.count())}}
	default:
		return new(chunk)
	}
}

// seal trims a chunk that is no longer expected to grow, unless the allocator would round that away.
func (l *chain) seal(path ranktree.Path, c *chunk) {
	if c.count() > 1 && c.room()-c.used() > c.room()/7 {
		c = l.edit(c)
		c.trim()
		l.commit(path, c, 0)
	}
}

// startChunk empties a chunk, and inserts it with one element.
func (l *chain) startChunk(index int, c *chunk, it *packed.Item) {
	if cap(c.payloads.buffer) < it.Size() {
		c.payloads.buffer = allocate(it.Size())
	}
	c.payloads.reset(index == 0)
	c.tags.reset(index == 0)
	c.generation = l.tree.Generation()
	c.insert(packed.Cursor{}, it)
	l.link(index, c)
}

// split cuts the chunk that starts at an index after its first n elements.
func (l *chain) split(path ranktree.Path, c *chunk, start, n int) {
	r, at := c.run(), c.seek(n)
	upper := l.newChunk(part(&r, at, r.End()))
	l.uncount(c)
	l.commit(path, l.newChunk(part(&r, packed.Cursor{}, at)), -upper.count())
	l.link(start+n, upper)
}

// set replaces the element at an index.
func (l *chain) set(index int, it *packed.Item) {
	path, c, i := l.tree.Locate(index)
	r, at := c.run(), c.seek(i)
	if r.Next(at).At-at.At != it.Size() {
		l.delete(index, 1)
		l.insert(index, it)
		return
	}
	c = l.edit(c)
	c.tags.bytes()[i] = it.Tag()
	it.Write(c.payloads.bytes()[at.At:])
	l.commit(path, c, 0)
}
