package list

import "github.com/slotd/slotd/node/internal/data/types/internal/packed"

const (
	// chunkBytes bounds a chunk's payloads, unless it holds only one element.
	chunkBytes = 8 << 10
	// chunkElements bounds the walk to an element.
	chunkElements    = 2048
	chunkHeaderBytes = 80 // the size of a chunk, as allocated
)

// chunk is a packed.Run that can grow at both ends.
type chunk struct {
	payloads, tags deque
	generation     uint64
}

func (c *chunk) run() packed.Run {
	return packed.Run{Payloads: c.payloads.bytes(), Tags: c.tags.bytes()}
}

func (c *chunk) count() int { return c.tags.len() }

func (c *chunk) used() int { return c.payloads.len() + c.count() }

func (c *chunk) room() int { return cap(c.payloads.buffer) + cap(c.tags.buffer) }

func (c *chunk) size() int { return chunkHeaderBytes + c.room() }

func (c *chunk) fits(it *packed.Item) bool {
	return c.payloads.len()+it.Size() <= chunkBytes && c.count() < chunkElements
}

// seek returns the place of an element, or of the end.
func (c *chunk) seek(index int) packed.Cursor {
	switch index {
	case 0:
		return packed.Cursor{}
	case c.count():
		return packed.Cursor{Index: index, At: c.payloads.len()}
	}
	r := c.run()
	return r.Seek(index)
}

func (c *chunk) insert(at packed.Cursor, it *packed.Item) {
	c.tags.open(at.Index, 1, chunkElements)[0] = it.Tag()
	if it.Size() > 0 {
		it.Write(c.payloads.open(at.At, it.Size(), chunkBytes))
	}
}

// delete removes the elements between two places.
func (c *chunk) delete(from, to packed.Cursor) {
	c.tags.close(from.Index, to.Index)
	c.payloads.close(from.At, to.At)
}

func (c *chunk) append(r packed.Run) {
	copy(c.tags.open(c.count(), len(r.Tags), chunkElements), r.Tags)
	copy(c.payloads.open(c.payloads.len(), len(r.Payloads), chunkBytes), r.Payloads)
}

// trim gives up the free room.
func (c *chunk) trim() { c.payloads, c.tags = dequeOf(c.payloads.bytes()), dequeOf(c.tags.bytes()) }

// part returns the items between two places.
func part(r *packed.Run, from, to packed.Cursor) packed.Run {
	return packed.Run{Payloads: r.Payloads[from.At:to.At], Tags: r.Tags[from.Index:to.Index]}
}

// weight is about the bytes that Redis's listpack would take for some items, which
// decides the encoding.
func weight(payloadBytes, items int) int { return payloadBytes + 2*items }
