// Package stream is the stream type: an append-only log of field-value entries
// ordered by ID, with consumer groups that track what each reader was sent.
//
// Entries live in chunks, and pending entries in pointer-free leaves. Clone
// shares both, and either side copies only what it goes on to change.
package stream

import (
	"math"

	"github.com/tidwall/btree"

	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/node/internal/data/types"
)

// History is what a stream remembers of entries that it may no longer hold.
type History struct {
	// LastID is the greatest ID ever added. Every new entry's is greater.
	LastID ID
	// MaxDeletedID is the greatest ID that Delete removed. Trimming does not
	// count, since it leaves no gap.
	MaxDeletedID ID
	// EntriesAdded counts every entry ever added.
	EntriesAdded int64
}

// Stream is a types.Object. Its History may be set, as long as LastID does not
// fall below the ID of an entry.
type Stream struct {
	History

	chunks    idMap[*chunk] // by base
	tail      *chunk        // takes the next entry, unless nil or full
	length    int
	groups    btree.Map[string, *Group]
	producers *Producers
	size      int // of all but the map of chunks

	// generation goes up on both sides of a Clone. A chunk or a consumer of an
	// earlier generation may be shared, and is forked before it is written.
	generation uint64
}

const streamOverhead = 208 // the size of a Stream, as allocated

// New returns an empty stream.
func New() *Stream { return &Stream{size: streamOverhead} }

// RDBType returns the type in which the stream is written.
func (s *Stream) RDBType() rdb.Type {
	if s.producers != nil {
		return rdb.IdempotentStream
	}
	return rdb.Stream
}

// Len returns the number of entries.
func (s *Stream) Len() int { return s.length }

// Size returns the memory that the stream and its groups hold.
func (s *Stream) Size() int { return s.size + s.chunks.size() }

// Clone takes time in proportion to the number of groups, however many consumers
// and entries there are, pending or not.
func (s *Stream) Clone() types.Object {
	s.generation++
	clone := &Stream{
		History:    s.History,
		chunks:     s.chunks.fork(),
		tail:       s.tail,
		length:     s.length,
		size:       s.size,
		generation: s.generation,
	}
	clone.producers = s.producers.clone(clone)
	for g := range s.Groups() {
		clone.groups.Load(g.name, g.clone(clone))
	}
	return clone
}

// NextID returns the ID for an entry added at nowMs, or false if the stream has
// used the greatest ID. A clock that steps back only raises the sequence.
func (s *Stream) NextID(nowMs int64) (ID, bool) {
	if uint64(nowMs) > s.LastID.Ms {
		return ID{Ms: uint64(nowMs)}, true
	}
	return s.LastID.Next()
}

// PayloadSize returns the total length of an entry's fields and values.
func PayloadSize(pairs [][]byte) int {
	size := 0
	for _, s := range pairs {
		size += len(s)
	}
	return size
}

// Append adds an entry, copying pairs, in which fields and values alternate.
// The caller has checked that id is above LastID, that there is a pair, and
// that the payload is within MaxEntryBytes.
func (s *Stream) Append(id ID, pairs [][]byte, limits *types.Limits) {
	// A chunk is sorted, deleted entries included, and LastID may have been set
	// back below one of those.
	if s.tail == nil || s.tail.full(PayloadSize(pairs), limits) || !s.tail.lastID().Less(id) {
		s.startChunk(id)
	}
	c := s.writable(s.tail)
	s.size -= c.size()
	c.add(id, pairs)
	s.size += c.size()
	s.length++
	s.LastID = id
	s.EntriesAdded = SaturatingIncrement(s.EntriesAdded)
}

// SaturatingIncrement adds one to a counter, unless a client has set it to the greatest value.
func SaturatingIncrement(n int64) int64 { return min(n, math.MaxInt64-1) + 1 }

func (s *Stream) startChunk(base ID) {
	c := newChunk(base, s.tail, s.generation)
	s.EndNode()
	s.chunks.set(base, c)
	s.tail = c
	s.size += c.size()
}

// EndNode makes the next entry start a new node, so that a loader can keep the
// boundaries that it finds in a file.
func (s *Stream) EndNode() {
	if s.tail == nil {
		return
	}
	c := s.writable(s.tail)
	s.size -= c.size()
	c.shrink()
	s.size += c.size()
	s.tail = nil
}

// Delete removes the entry with the given ID, and reports whether there was one.
func (s *Stream) Delete(id ID) bool {
	c, i, ok := s.find(id)
	if !ok {
		return false
	}
	if c.live == 1 {
		s.dropChunk(c)
	} else {
		s.writable(c).remove(i)
		s.length--
	}
	if s.MaxDeletedID.Less(id) {
		s.MaxDeletedID = id
	}
	return true
}

// writable returns c, or the fork that takes its place if c may be shared.
func (s *Stream) writable(c *chunk) *chunk {
	if c.generation == s.generation {
		return c
	}
	fork := c.fork(s.generation)
	s.chunks.set(fork.base, fork)
	s.size += fork.size() - c.size()
	if s.tail == c {
		s.tail = fork
	}
	return fork
}

func (s *Stream) dropChunk(c *chunk) {
	s.chunks.delete(c.base)
	s.length -= int(c.live)
	s.size -= c.size()
	if s.tail == c {
		s.tail = s.chunks.last().value
	}
}
