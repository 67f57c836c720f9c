package stream

import (
	"bytes"
	"encoding/binary"
	"slices"
)

// A chunk holds a run of consecutive entries, the same run that Redis would
// keep in one listpack node. An entry is encoded as
//
//	ms - base.Ms | seq | pairs | names... | values...
//
// in unsigned varints and length-prefixed strings. Entries of one stream tend
// to have the same fields, so an entry with the fields of the chunk's first
// stores zero for pairs, and no names.
//
// data only ever grows. Deleting an entry sets a bit in its offset, and the
// space comes back when the chunk's last live entry goes.
type chunk struct {
	base    ID       // of the first entry, live or not
	data    []byte   // the entries
	offsets []uint32 // where each starts, perhaps with deletedBit
	head    int      // the index of the first live entry
	live    int      // never zero in a stream

	firstPairs int
	firstNames []byte // within data

	listpackBody int    // see listpackSize
	generation   uint64 // see Stream.generation
}

const (
	deletedBit    = 1 << 31
	chunkOverhead = 128 + 48 // the struct, and its place in a half-full tree
)

func (c *chunk) size() int {
	return chunkOverhead + cap(c.data) + 4*cap(c.offsets)
}

func (c *chunk) deleted(i int) bool { return c.offsets[i]&deletedBit != 0 }

// header returns the ID of entry i and the bytes that follow it.
func (c *chunk) header(i int) (ID, []byte) {
	ms, rest := cutUvarint(c.data[c.offsets[i]&^deletedBit:])
	seq, rest := cutUvarint(rest)
	return ID{c.base.Ms + ms, seq}, rest
}

func (c *chunk) id(i int) ID {
	id, _ := c.header(i)
	return id
}

// lastID counts deleted entries too.
func (c *chunk) lastID() ID { return c.id(len(c.offsets) - 1) }

func (c *chunk) entry(i int) Entry {
	id, rest := c.header(i)
	pairs, names := cutUvarint(rest)
	if pairs == 0 {
		return Entry{ID: id, pairs: c.firstPairs, names: c.firstNames, values: names}
	}
	values := names
	for range pairs {
		_, values = cutString(values)
	}
	return Entry{ID: id, pairs: int(pairs), names: names, values: values}
}

// search returns the index of the first entry, live or not, at or after id.
func (c *chunk) search(id ID) (i int, found bool) {
	low, high := 0, len(c.offsets)
	for low < high {
		if mid := (low + high) / 2; c.id(mid).Less(id) {
			low = mid + 1
		} else {
			high = mid
		}
	}
	return low, low < len(c.offsets) && c.id(low) == id
}

// add appends an entry whose fields and values alternate in pairs.
func (c *chunk) add(id ID, pairs [][]byte) {
	first := len(c.offsets) == 0
	sameFields := !first && c.hasFirstFields(pairs)
	c.offsets = append(c.offsets, uint32(len(c.data)))
	c.live++

	data := binary.AppendUvarint(c.data, id.Ms-c.base.Ms)
	data = binary.AppendUvarint(data, id.Seq)
	if sameFields {
		data = append(data, 0)
	} else {
		data = binary.AppendUvarint(data, uint64(len(pairs)/2))
		for i := 0; i < len(pairs); i += 2 {
			data = appendString(data, pairs[i])
		}
	}
	for i := 1; i < len(pairs); i += 2 {
		data = appendString(data, pairs[i])
	}
	c.setData(data)

	if first {
		c.listpackBody = listpackMasterSize(pairs)
	}
	c.listpackBody += listpackEntrySize(c.base, id, pairs, first || sameFields)
}

// setData keeps firstNames from pinning an array that data has outgrown.
func (c *chunk) setData(data []byte) {
	moved := cap(data) != cap(c.data) || c.firstNames == nil
	c.data = data
	if moved {
		_, rest := c.header(0)
		pairs, names := cutUvarint(rest)
		c.firstPairs, c.firstNames = int(pairs), names
	}
}

func (c *chunk) hasFirstFields(pairs [][]byte) bool {
	if len(pairs) != 2*c.firstPairs {
		return false
	}
	names := c.firstNames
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
	c.offsets[i] |= deletedBit
	c.live--
	for c.live > 0 && c.deleted(c.head) {
		c.head++
	}
}

// shrink gives back the room that a full chunk will never use.
func (c *chunk) shrink() {
	if cap(c.data)-len(c.data) > len(c.data)/8 {
		c.setData(slices.Clone(c.data))
	}
	if cap(c.offsets)-len(c.offsets) > len(c.offsets)/8 {
		c.offsets = slices.Clone(c.offsets)
	}
}

// fork returns a copy that may be written. It shares the entries' bytes, with
// no spare capacity, so that its first append moves them.
func (c *chunk) fork(generation uint64) *chunk {
	fork := *c
	fork.data = slices.Clip(c.data)
	fork.offsets = slices.Clone(c.offsets)
	fork.generation = generation
	return &fork
}
