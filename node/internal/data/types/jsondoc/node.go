package jsondoc

import (
	"bytes"
	"slices"
	"sort"
)

const (
	// maxPackedBytes is the size above which a value becomes a node. At half of it, a node is packed again.
	maxPackedBytes = 4 << 10

	// A chunk takes no more items once it has so many bytes, elements or members.
	chunkBytes       = 2 << 10
	maxChunkElements = 256 // the number of a child is one byte
	maxChunkMembers  = 32

	nodeBytes, chunkHeaderBytes, pointerBytes = 128, 72, 8
)

// owner identifies the one document that may change a node in place. Any other copies the node first.
type owner struct{ _ byte }

// node is a large string, array or object. Whatever holds a node is one too.
type node struct {
	owner *owner
	kind  Type
	text  []byte

	// An array has no empty chunk. An object's chunks keep their numbers, which its index holds.
	chunks []chunk
	index  *index // nil unless it is an object of many chunks
	count  int

	itemBytes  int // the length of the chunks
	childBytes int // the size of their children
	heldBytes  int // the memory of both
	// strain counts the bytes copied in chunks whose values have grown far beyond chunkBytes.
	strain int
}

// chunk is a run of a node's items.
type chunk struct {
	items    []byte
	children []*node // nil where a number is free
	first    int     // in an array, the index of the first element
	count    int
	shared   bool // another node may have the same items and children
}

func (n *node) size() int { return wideHeaderBytes + len(n.text) + n.itemBytes + n.childBytes }

func (n *node) memory() int {
	return nodeBytes + cap(n.text) + cap(n.chunks)*chunkHeaderBytes + n.heldBytes + n.index.memory()
}

func (n *node) maxChunkItems() int {
	if n.kind == Object {
		return maxChunkMembers
	}
	return maxChunkElements
}

// ownedBy returns the node, or a copy of it, for a document to change.
func (n *node) ownedBy(o *owner) *node {
	if n.owner == o {
		return n
	}
	own := *n
	own.owner, own.text, own.chunks, own.index = o, slices.Clip(n.text), slices.Clone(n.chunks), n.index.share()
	for i := range own.chunks {
		own.chunks[i].shared = true
	}
	return &own
}

// chunkAt returns the number of the chunk that holds an element, or else of the last.
func (n *node) chunkAt(index int) int {
	return sort.Search(len(n.chunks), func(i int) bool { return n.chunks[i].first > index }) - 1
}

func (n *node) member(name []byte) (found Value, at place) {
	inChunk := func(number int) bool {
		c := &n.chunks[number]
		start, valueAt := findMember(c.items, name)
		if start >= 0 {
			found, at = resolve(c.items[valueAt:skip(c.items, valueAt)], c.children), placeOf(number, start)
		}
		return start >= 0
	}
	if n.index != nil {
		n.index.search(name, inChunk)
		return found, at
	}
	for number := range n.chunks {
		if inChunk(number) {
			break
		}
	}
	return found, at
}

// open must precede a change to a chunk, and setItems must end it.
func (c *chunk) open() {
	if c.shared {
		c.children = slices.Clone(c.children)
	}
}

// setItems copies items to a chunk.
func (n *node) setItems(c *chunk, items []byte) {
	n.itemBytes += len(items) - len(c.items)
	n.heldBytes -= cap(c.items)
	switch {
	case len(items) == 0:
		c.items, c.children = nil, nil
	case c.shared || len(items) > cap(c.items) || len(items) < cap(c.items)/2:
		c.items = bytes.Clone(items)
	default:
		c.items = append(c.items[:0], items...)
	}
	n.heldBytes += cap(c.items)
	c.shared = false
}

// adopt gives a chunk a child, and appends what stands for that among the items.
func (n *node) adopt(items []byte, c *chunk, child *node) []byte {
	number := slices.Index(c.children, nil)
	if number < 0 {
		number, c.children = len(c.children), append(c.children, nil)
	}
	c.children[number] = child
	n.childBytes += child.size()
	n.heldBytes += child.memory() + pointerBytes
	return append(items, tagNode, byte(number))
}

// release takes a child from its chunk.
func (n *node) release(c *chunk, number byte) *node {
	child := c.children[number]
	c.children[number] = nil
	n.childBytes -= child.size()
	n.heldBytes -= child.memory() + pointerBytes
	return child
}

// renumber follows a change in the lengths of an array's chunks, from one of them on.
func (n *node) renumber(from int) {
	next, kept := 0, from
	if from > 0 {
		next = n.chunks[from-1].first + n.chunks[from-1].count
	}
	for i := from; i < len(n.chunks); i++ {
		c := &n.chunks[i]
		if c.count == 0 {
			continue
		}
		if c.first, next = next, next+c.count; kept < i {
			n.chunks[kept] = *c
		}
		kept++
	}
	if n.chunks = slices.Delete(n.chunks, kept, len(n.chunks)); kept < cap(n.chunks)/4 {
		n.chunks = append([]chunk(nil), n.chunks...)
	}
}
