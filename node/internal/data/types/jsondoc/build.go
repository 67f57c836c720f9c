package jsondoc

import (
	"bytes"
	"math"
	"slices"
)

// builder makes and changes the nodes of one document.
type builder struct {
	owner *owner // nil until there is a node
	// out is a stack: a method appends what it works on, and takes that off again unless it is its result.
	out []byte
}

// build returns a new node with the content of v, whose children it takes over.
func (b *builder) build(v Value) *node {
	if b.owner == nil {
		b.owner = new(owner)
	}
	n := &node{owner: b.owner, kind: v.Type()}
	if n.kind == String {
		n.text = bytes.Clone(v.Bytes())
		return n
	}
	b.extend(n, v)
	return n
}

// extend appends the items of a container to a node.
func (b *builder) extend(n *node, container Value) {
	f := filler{builder: b, node: n, start: len(b.out), maxItems: n.maxChunkItems(), maxBytes: chunkBytes}
	if len(n.chunks) > 0 {
		if last := &n.chunks[len(n.chunks)-1]; last.count < f.maxItems && len(last.items) < f.maxBytes {
			last.open()
			b.out, f.chunk = append(b.out, last.items...), last
		}
	}
	for c := container.cursor(); c.next(); {
		f.add(c.name, c.value)
	}
	if f.closeChunk(); n.kind == Object && n.index == nil && len(n.chunks) >= minIndexedChunks {
		n.index = newIndex(n)
	}
}

// filler appends items to a node. Those of the open chunk are in out, from start.
type filler struct {
	*builder
	node               *node
	chunk              *chunk
	start              int
	maxItems, maxBytes int
}

func (f *filler) add(name []byte, v Value) {
	n := f.node
	if len(v.packed) > maxPackedBytes {
		v = Value{node: f.build(v)}
	}
	if len(name) > maxPackedBytes { // its neighbours' changes must not copy it
		f.closeChunk()
	}
	if f.chunk == nil {
		n.chunks = append(n.chunks, chunk{first: n.count})
		f.chunk = &n.chunks[len(n.chunks)-1]
	}
	if f.out = append(append(f.out, name...), v.packed...); v.node != nil {
		f.out = n.adopt(f.out, f.chunk, v.node)
	}
	if n.index != nil && !n.index.add(body(name), len(n.chunks)-1) {
		n.index = nil // extend makes a larger one
	}
	n.count++
	if f.chunk.count++; f.chunk.count >= f.maxItems || len(f.out)-f.start >= f.maxBytes {
		f.closeChunk()
	}
}

func (f *filler) closeChunk() {
	if f.chunk != nil {
		f.node.setItems(f.chunk, f.out[f.start:])
		f.out, f.chunk = f.out[:f.start], nil
	}
}

// insert puts the elements of an array before an element of a node. It refills that element's chunk.
func (b *builder) insert(n *node, index int, elements Value) {
	number := n.chunkAt(index)
	old := &n.chunks[number]
	part := &node{kind: Array}
	f := filler{builder: b, node: part, start: len(b.out), maxItems: maxChunkElements, maxBytes: math.MaxInt}
	if old.count+elements.Len() > maxChunkElements || len(old.items)+elements.Size() > 2*chunkBytes {
		f.maxItems, f.maxBytes = maxChunkElements/2, chunkBytes // each part has room for more
	}
	for c, i := (cursor{items: old.items, children: old.children}), old.first; c.next(); i++ {
		if i == index {
			for element := range elements.Elements() {
				f.add(nil, element)
			}
		}
		f.add(nil, c.value)
	}
	f.closeChunk()
	b.cut(n, old, 0, old.count)
	n.count += part.count
	n.itemBytes += part.itemBytes
	n.childBytes += part.childBytes
	n.heldBytes += part.heldBytes
	n.chunks = slices.Replace(n.chunks, number, number+1, part.chunks...)
	n.renumber(number)
}

// remove removes the elements of a node from one index up to another.
func (b *builder) remove(n *node, from, to int) {
	first := n.chunkAt(from)
	for i := first; i < len(n.chunks) && n.chunks[i].first < to; i++ {
		c := &n.chunks[i]
		b.cut(n, c, max(from-c.first, 0), min(to-c.first, c.count))
	}
	n.renumber(first)
}

// cut is remove within a chunk.
func (b *builder) cut(n *node, c *chunk, from, to int) {
	c.open()
	head := skipValues(c.items, 0, from)
	tail := head
	for range to - from {
		if c.items[tail] == tagNode {
			n.release(c, c.items[tail+1])
		}
		tail = skip(c.items, tail)
	}
	start := len(b.out)
	b.out = append(append(b.out, c.items[:head]...), c.items[tail:]...)
	n.setItems(c, b.out[start:])
	b.out = b.out[:start]
	c.count -= to - from
	n.count -= to - from
}

// tidy returns a node, or a new one with its content once its chunks have become too
// many or too large. By then the changes have cost as much as building it again does.
func (b *builder) tidy(n *node) *node {
	needed := n.count/n.maxChunkItems() + n.itemBytes/chunkBytes
	if len(n.chunks) > 4*needed+8 || n.strain > 16*n.itemBytes {
		return b.build(Value{node: n})
	}
	return n
}

// settle gives a result the form that suits its size. A result is a node, or lies packed in out from start.
func (b *builder) settle(start int, v Value) Value {
	switch {
	case len(v.packed) > maxPackedBytes:
		v = Value{node: b.build(v)}
		b.out = b.out[:start]
	case v.node != nil && v.node.size() <= maxPackedBytes/2:
		b.out = pack(b.out, v)
		v = b.packedFrom(start)
	}
	return v
}

func (b *builder) packedFrom(start int) Value { return Value{packed: b.out[start:]} }
