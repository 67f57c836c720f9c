package stream

import (
	"math"

	"github.com/slotd/slotd/internal/number"
	"github.com/slotd/slotd/node/internal/data/types"
)

// Approximate trimming removes whole nodes, so where one node ends and the
// next begins shows in the replies of XADD, XTRIM and XLEN. Redis ends a node
// by the size of its listpack. A chunk is not a listpack, but it keeps count
// of how large that listpack would be, and so ends at the same entry.

// MaxEntryBytes bounds the fields and values of one entry, and a chunk when
// the settings do not.
const MaxEntryBytes = 1 << 30

// maxChunkOffset is where the marks of a chunk end.
const maxChunkOffset = 1 << (32 - markFlagBits)

// full reports whether an entry with payload bytes belongs in a new chunk.
func (c *chunk) full(payload int, limits *types.Limits) bool {
	maxBytes := limits.StreamNodeMaxBytes
	if maxBytes == 0 || maxBytes > MaxEntryBytes {
		maxBytes = MaxEntryBytes
	}
	if c.listpackSize()+payload >= maxBytes || c.used() >= maxChunkOffset {
		return true
	}
	return limits.StreamNodeMaxEntries > 0 && c.count() >= limits.StreamNodeMaxEntries
}

// listpackSize adds the listpack's frame and its two changing counters to
// listpackBody, the size of all the rest.
func (c *chunk) listpackSize() int {
	const frame = 6 + 1
	return frame + listpackIntSize(int64(c.live)) + listpackIntSize(int64(c.count()-int(c.live))) + int(c.listpackBody)
}

// listpackMasterSize covers the field names at the start of a node, their
// count and their terminator.
func listpackMasterSize(pairs [][]byte) int {
	size := listpackIntSize(int64(len(pairs)/2)) + listpackIntSize(0)
	for i := 0; i < len(pairs); i += 2 {
		size += listpackStringSize(pairs[i])
	}
	return size
}

// listpackEntrySize covers an entry's flags, its ID as a difference from base,
// its content, and the count of all these that ends it.
func listpackEntrySize(base, id ID, pairs [][]byte, sameFields bool) int {
	size := listpackIntSize(0) + listpackIntSize(int64(id.Ms-base.Ms)) + listpackIntSize(int64(id.Seq-base.Seq))
	elements := 3 + len(pairs)/2
	for i := 1; i < len(pairs); i += 2 {
		size += listpackStringSize(pairs[i])
	}
	if !sameFields {
		size += listpackIntSize(int64(len(pairs) / 2))
		elements += 1 + len(pairs)/2
		for i := 0; i < len(pairs); i += 2 {
			size += listpackStringSize(pairs[i])
		}
	}
	return size + listpackIntSize(int64(elements))
}

func listpackIntSize(n int64) int {
	switch {
	case 0 <= n && n < 1<<7:
		return 2
	case -1<<12 <= n && n < 1<<12:
		return 3
	case math.MinInt16 <= n && n <= math.MaxInt16:
		return 4
	case -1<<23 <= n && n < 1<<23:
		return 5
	case math.MinInt32 <= n && n <= math.MaxInt32:
		return 6
	default:
		return 10
	}
}

func listpackStringSize(s []byte) int {
	if n, ok := number.ParseInt(s); ok {
		return listpackIntSize(n)
	}
	size := len(s)
	switch {
	case size < 1<<6:
		size++
	case size < 1<<12:
		size += 2
	default:
		size += 5
	}
	// An element ends with its own size, in seven bits a byte.
	switch {
	case size < 1<<7:
		return size + 1
	case size < 1<<14-1:
		return size + 2
	case size < 1<<21-1:
		return size + 3
	case size < 1<<28-1:
		return size + 4
	default:
		return size + 5
	}
}
