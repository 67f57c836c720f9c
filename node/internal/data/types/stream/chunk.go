package stream

import (
	"bytes"
	"encoding/binary"
	"slices"

	"github.com/slotd/slotd/node/internal/data/types/internal/packed"
)

// A chunk holds a run of consecutive entries, the same run that Redis would
// keep in one listpack node. An entry is encoded as
//
//	ms - base.Ms | seq, less base.Seq within base.Ms | pairs | names... | values...
//
// The numbers are unsigned varints, a name follows its length, and a value is the tag and
// the payload of a packed item. Entries of one stream tend to have the same fields, so
// an entry with the fields of the chunk's first has neither pairs nor names.
//
// The entries' bytes are never rewritten. Deleting an entry sets a bit in its mark, and
// the space comes back when the chunk's last live entry goes.
type chunk struct {
	base ID // of the first entry, live or not
	// The entries are in front, for as long as they fit its capacity, and then in back.
	// Two buffers lose less to the allocator's rounding than one.
	front, back []byte
	// marks has, for each entry, its offset above two flags: in one word, or in two if wide.
	marks []uint16

	head         int32 // the index of the first live entry
	live         int32 // never zero in a stream
	listpackBody int32 // see listpackSize
	wide         bool
	generation   uint64 // see Stream.generation
}

const (
	markDeleted = 1 << iota
	markOwnNames
	markFlagBits = iota

	chunkOverhead = 112 // the size of a chunk
)

// frontSizes are sizes that Go's allocator does not round up.
var frontSizes = [...]int{0, 256, 512, 768, 1024, 1280, 1536, 1792, 2048, 2304, 2688, 3072, 3456, 4096}

// newChunk returns a chunk that expects to fill as the previous one did, if there is one.
func newChunk(base ID, previous *chunk, generation uint64) *chunk {
	c := &chunk{base: base, generation: generation}
	if previous != nil {
		i, _ := slices.BinarySearch(frontSizes[:], previous.used()+1)
		c.front = make([]byte, 0, frontSizes[i-1])
		c.marks = slices.Grow(c.marks, min(previous.count(), 1024))
	}
	return c
}

func (c *chunk) size() int { return chunkOverhead + cap(c.front) + cap(c.back) + 2*cap(c.marks) }

func (c *chunk) used() int { return len(c.front) + len(c.back) }

// count includes deleted entries.
func (c *chunk) count() int {
	if c.wide {
		return len(c.marks) / 2
	}
	return len(c.marks)
}

func (c *chunk) mark(i int) int {
	if c.wide {
		return int(c.marks[2*i]) | int(c.marks[2*i+1])<<16
	}
	return int(c.marks[i])
}

func (c *chunk) addMark(mark int) {
	if mark>>16 != 0 && !c.wide {
		var wide []uint16
		for _, m := range c.marks {
			wide = append(wide, m, 0)
		}
		c.marks, c.wide = wide, true
	}
	if c.marks = append(c.marks, uint16(mark)); c.wide {
		c.marks = append(c.marks, uint16(mark>>16))
	}
}

func (c *chunk) deleted(i int) bool { return c.mark(i)&markDeleted != 0 }

// header returns the ID of the entry with a mark, and the bytes that follow it.
func (c *chunk) header(mark int) (ID, []byte) {
	rest, offset := c.front, mark>>markFlagBits
	if offset >= len(rest) {
		rest, offset = c.back, offset-len(rest)
	}
	ms, rest := cutUvarint(rest[offset:])
	seq, rest := cutUvarint(rest)
	if ms == 0 {
		seq += c.base.Seq
	}
	return ID{c.base.Ms + ms, seq}, rest
}

func (c *chunk) id(i int) ID {
	id, _ := c.header(c.mark(i))
	return id
}

// lastID counts deleted entries too.
func (c *chunk) lastID() ID { return c.id(c.count() - 1) }

// firstNames returns the number of the first entry's pairs, and the bytes from its names on.
func (c *chunk) firstNames() (pairs uint64, names []byte) {
	const idBytes = 2
	if len(c.front) > 0 {
		return cutUvarint(c.front[idBytes:])
	}
	return cutUvarint(c.back[idBytes:])
}

func (c *chunk) entry(i int) Entry {
	mark := c.mark(i)
	id, rest := c.header(mark)
	if mark&markOwnNames == 0 {
		pairs, names := c.firstNames()
		return Entry{ID: id, pairs: int(pairs), names: names, values: rest}
	}
	pairs, names := cutUvarint(rest)
	values := names
	for range pairs {
		_, values = cutString(values)
	}
	return Entry{ID: id, pairs: int(pairs), names: names, values: values}
}

// search returns the index of the first entry, live or not, at or after id.
func (c *chunk) search(id ID) (i int, found bool) {
	for high := c.count(); i < high; {
		middle := (i + high) / 2
		switch other := c.id(middle); {
		case other == id:
			return middle, true
		case other.Less(id):
			i = middle + 1
		default:
			high = middle
		}
	}
	return i, false
}

// add appends an entry whose fields and values alternate in pairs.
func (c *chunk) add(id ID, pairs [][]byte) {
	first := len(c.marks) == 0
	sameFields := !first && c.hasFirstFields(pairs)
	mark, seq := c.used()<<markFlagBits, id.Seq
	if id.Ms == c.base.Ms {
		seq -= c.base.Seq
	}
	back := binary.AppendUvarint(binary.AppendUvarint(c.back, id.Ms-c.base.Ms), seq)
	if !sameFields {
		mark |= markOwnNames
		back = binary.AppendUvarint(back, uint64(len(pairs)/2))
		for i := 0; i < len(pairs); i += 2 {
			back = appendString(back, pairs[i])
		}
	}
	for i := 1; i < len(pairs); i += 2 {
		back = packed.AppendTagged(back, pairs[i])
	}
	if len(c.back) == 0 && len(back) <= cap(c.front)-len(c.front) {
		c.front, back = append(c.front, back...), back[:0]
	}
	c.back = back
	c.addMark(mark)
	c.live++
	size := listpackEntrySize(c.base, id, pairs, first || sameFields)
	if first {
		size += listpackMasterSize(pairs)
	}
	c.listpackBody = int32(min(int(c.listpackBody)+size, MaxEntryBytes))
}

func (c *chunk) hasFirstFields(pairs [][]byte) bool {
	count, names := c.firstNames()
	if len(pairs) != 2*int(count) {
		return false
	}
	for i := 0; i < len(pairs); i += 2 {
		var name []byte
		if name, names = cutString(names); !bytes.Equal(name, pairs[i]) {
			return false
		}
	}
	return true
}

// remove deletes the live entry i.
func (c *chunk) remove(i int) {
	if c.wide {
		i *= 2
	}
	c.marks[i] |= markDeleted
	c.live--
	for c.live > 0 && c.deleted(int(c.head)) {
		c.head++
	}
}

// shrink gives back the room that a full chunk will never use.
func (c *chunk) shrink() { c.front, c.back, c.marks = snug(c.front), snug(c.back), snug(c.marks) }

func snug[T any](s []T) []T {
	if cap(s)-len(s) > len(s)/8 {
		return append([]T(nil), s...)
	}
	return s
}

// fork returns a copy that may be written. It shares the entries' bytes, with
// no spare capacity, so that it never appends to them in place.
func (c *chunk) fork(generation uint64) *chunk {
	fork := *c
	fork.front, fork.back, fork.marks = slices.Clip(c.front), slices.Clip(c.back), slices.Clone(c.marks)
	fork.generation = generation
	return &fork
}
