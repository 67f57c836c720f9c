// Package vector finds the vectors nearest to another: by comparing with all of
// them, or through a hierarchical navigable small world graph (HNSW, after
// Malkov and Yashunin).
//
// A large vector in a hash is not copied. The index points into the key, and
// reads there with the key's slot locked (see Keys).
//
// A change takes effect at once, and leaves the graph's work to Build. A new
// vector waits to be linked, and searches compare with it directly meanwhile. A
// removed one is dead: searches step over it, until a sweep has mended the links to it.
//
// Searches may run beside each other, but not beside a change or Build.
package vector

import (
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/RoaringBitmap/roaring/v2"

	"github.com/slotd/slotd/slots"
)

// Options describe an index.
type Options struct {
	Space
	// M is the number of links that a new node makes at each level. Without a graph it is zero.
	M int
	// EFConstruction is how many candidates it chooses them from.
	EFConstruction int
}

// Keys gives one goroutine the vectors that lie in keys.
type Keys interface {
	// Lock keeps a slot's keys still, and reports whether they are where the index last saw them.
	Lock(slots.Slot) (unmoved bool)
	Unlock(slots.Slot)
	// Find returns the vector of a document in the locked slot as it is now, or nil.
	Find(doc uint32) []byte
	// Pause is called often, with no slot locked. An error ends the work.
	Pause() error
}

type state uint8

const (
	unused state = iota
	waiting
	linked
	dead
	// aside is for a vector whose distances are NaN, which would be a dead end in the graph.
	aside
)

const none = ^uint32(0)

// nodeBytes is the size of a node, with its document's entry in first.
const nodeBytes = 60

type node struct {
	Vector
	doc     uint32
	sibling uint32 // the document's next node
	slot    slots.Slot
	level   uint8
	state   state
}

// Index holds the vectors of one field.
type Index struct {
	Options
	measure measure

	nodes   []node
	free    []uint32
	first   []uint32 // each document's first node
	waiting roaring.Bitmap
	count   int // of the nodes that have a vector
	aside   int
	copied  int // bytes

	graph
	sketches   [][]byte // pages of the linked nodes' sketches
	sketchSize int

	walks sync.Pool
}

// New returns an empty index.
func New(o Options) *Index {
	return &Index{
		Options: o, measure: measure{squares: o.Metric == L2, half: o.Type == Float16}, sketchSize: o.sketchBytes(),
		graph: graph{entry: none, upper: map[uint32][]uint32{}, random: rand.New(rand.NewPCG(1, 1))},
	}
}

// Len returns the number of vectors.
func (x *Index) Len() int { return x.count }

// Bytes returns the memory that the vectors take beside their keys.
func (x *Index) Bytes() int {
	if x.M == 0 {
		return x.copied + x.count*nodeBytes
	}
	const upperShare = 12 // about one node in M has upper levels
	return x.copied + x.count*(nodeBytes+4*x.stride(0)+upperShare+x.sketchSize)
}

// Unlinked returns how many vectors have yet to enter the graph.
func (x *Index) Unlinked() int {
	if x.M == 0 {
		return 0
	}
	return x.count - x.linked - x.aside
}

// Set gives a document its vectors, or none. If they are those that it has, they keep their links.
func (x *Index) Set(doc uint32, slot slots.Slot, vectors []Vector) {
	for int(doc) >= len(x.first) {
		x.first = append(x.first, none)
	}
	if x.refresh(doc, vectors) {
		return
	}
	for id := x.first[doc]; id != none; id = x.nodes[id].sibling {
		x.remove(id)
	}
	x.first[doc] = none
	for _, v := range slices.Backward(vectors) {
		id := x.allocate()
		x.nodes[id] = node{Vector: v, doc: doc, sibling: x.first[doc], slot: slot, state: waiting}
		x.first[doc] = id
		x.waiting.Add(id)
		x.count, x.copied = x.count+1, x.copied+v.copiedBytes()
	}
	x.settle()
}

func (v Vector) copiedBytes() int {
	if v.borrowed {
		return 0
	}
	return cap(v.data)
}

// refresh notes where a document's vectors lie now, and reports false if they have changed.
func (x *Index) refresh(doc uint32, vectors []Vector) bool {
	id := x.first[doc]
	for _, v := range vectors {
		if id == none || x.nodes[id].digest != v.digest {
			return false
		}
		n := &x.nodes[id]
		x.copied += v.copiedBytes() - n.copiedBytes()
		n.Vector, id = v, n.sibling
	}
	return id == none
}

func (x *Index) allocate() (id uint32) {
	if last := len(x.free) - 1; last >= 0 {
		id, x.free = x.free[last], x.free[:last]
		return id
	}
	if x.nodes = append(x.nodes, node{}); x.M > 0 {
		x.base = append(x.base, make([]uint32, x.stride(0))...)
	}
	return uint32(len(x.nodes) - 1)
}

func (x *Index) remove(id uint32) {
	n := &x.nodes[id]
	x.count, x.copied = x.count-1, x.copied-n.copiedBytes()
	switch n.Vector = (Vector{digest: n.digest}); n.state {
	case waiting:
		x.waiting.Remove(id)
		x.release(id)
	case aside:
		x.aside--
		x.release(id)
	default:
		n.state = dead
		x.linked--
		x.dead = append(x.dead, id)
	}
}

func (x *Index) release(id uint32) {
	x.nodes[id].state = unused
	x.free = append(x.free, id)
	delete(x.upper, id)
}
