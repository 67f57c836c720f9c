// Package record stores the key-value pairs of one chunk of a large collection
// back to back, where the collector has nothing to scan.
package record

import "slices"

// A record is two header bytes and a payload:
//
//	key length, value length, key, value
//	markDead, payload length, payload
//	markSpilled, index in Heap.spilled
//
// A Heap holds at most 240 records: so many of the longest kind fit the 16 bits of a Ref.
const (
	headerBytes    = 2
	maxInlineBytes = 253
	markDead       = 254
	markSpilled    = 255
	maxHeapBytes   = 1<<16 - 1
	spillBytes     = 32 // the size of a spill
)

// Ref locates a record. Its low half belongs to the Heap and is never zero;
// its high half is a tag for the holder's use. The zero Ref is no record.
type Ref uint32

// Tag returns the holder's half.
func (r Ref) Tag() uint16 { return uint16(r >> 16) }

// WithTag returns the same reference with another tag.
func (r Ref) WithTag(tag uint16) Ref { return Ref(tag)<<16 | r&0xffff }

func (r Ref) offset() int { return int(uint16(r)) - 1 }

func refAt(offset int) Ref { return Ref(offset + 1) }

// spill is a long pair. It is immutable, so clones share it and nothing but
// its insertion ever copies it.
type spill struct {
	bytes  []byte
	keyLen int
}

// Heap is a set of records. The methods that may move them take refs, every
// live Ref of the heap among at most 256 entries, and rewrite it in place.
type Heap struct {
	data         []byte
	spilled      []spill
	deadBytes    int
	spilledBytes int
}

// Size returns the bytes that the heap has allocated.
func (h *Heap) Size() int { return cap(h.data) + cap(h.spilled)*spillBytes + h.spilledBytes }

// Clone returns an independent copy in which the same Refs are valid.
func (h *Heap) Clone() Heap {
	clone := *h
	clone.data = append(make([]byte, 0, cap(h.data)), h.data...)
	clone.spilled = append(make([]spill, 0, cap(h.spilled)), h.spilled...)
	return clone
}

// Get returns a record's pair, valid until the heap changes.
func (h *Heap) Get(r Ref) (key, value []byte) {
	record := h.data[r.offset():]
	if record[0] == markSpilled {
		s := &h.spilled[record[1]]
		return s.bytes[:s.keyLen], s.bytes[s.keyLen:]
	}
	valueAt := headerBytes + int(record[0])
	return record[headerBytes:valueAt], record[valueAt : valueAt+int(record[1])]
}

// Key returns a record's key, valid until the heap changes.
func (h *Heap) Key(r Ref) []byte {
	key, _ := h.Get(r)
	return key
}

// Prefetch starts loading records into the cache, all at once, ahead of reads that
// would each wait for the last. Its result only keeps the loads from being
// optimised away.
//
//go:noinline
func (h *Heap) Prefetch(refs []Ref) (sum byte) {
	for _, r := range refs {
		sum += h.data[r.offset()]
	}
	return sum
}

// Add stores a copy of a pair.
func (h *Heap) Add(refs []Ref, key, value []byte) Ref {
	if len(key)+len(value) > maxInlineBytes {
		return h.addSpill(refs, spill{slices.Concat(key, value), len(key)})
	}
	h.Reserve(refs, headerBytes+len(key)+len(value))
	r := refAt(len(h.data))
	h.data = append(h.data, byte(len(key)), byte(len(value)))
	h.data = append(h.data, key...)
	h.data = append(h.data, value...)
	return r
}

func (h *Heap) addSpill(refs []Ref, s spill) Ref {
	index := slices.IndexFunc(h.spilled, func(s spill) bool { return s.bytes == nil })
	if index < 0 {
		index = len(h.spilled)
		if index == cap(h.spilled) { // append would double it
			h.spilled = append(slices.Grow([]spill(nil), index+index/8+1), h.spilled...)
		}
		h.spilled = append(h.spilled, spill{})
	}
	h.spilled[index] = s
	h.spilledBytes += cap(s.bytes)
	h.Reserve(refs, headerBytes)
	r := refAt(len(h.data))
	h.data = append(h.data, markSpilled, byte(index))
	return r
}

// Adopt stores a record of another heap, which it leaves unchanged. The new
// Ref keeps the tag.
func (h *Heap) Adopt(refs []Ref, from *Heap, r Ref) Ref {
	if header := from.data[r.offset():]; header[0] == markSpilled {
		return h.addSpill(refs, from.spilled[header[1]]).WithTag(r.Tag())
	}
	key, value := from.Get(r)
	return h.Add(refs, key, value).WithTag(r.Tag())
}

// Overwrite replaces a record's value if that can be done in place.
func (h *Heap) Overwrite(r Ref, value []byte) bool {
	record := h.data[r.offset():]
	if record[0] == markSpilled || int(record[1]) != len(value) {
		return false
	}
	copy(record[headerBytes+int(record[0]):], value)
	return true
}

// Remove frees a record. The caller drops the Ref.
func (h *Heap) Remove(r Ref) {
	header := h.data[r.offset():]
	size := recordBytes(header)
	if header[0] == markSpilled {
		h.spilledBytes -= cap(h.spilled[header[1]].bytes)
		h.spilled[header[1]] = spill{}
	}
	header[0], header[1] = markDead, byte(size-headerBytes)
	h.deadBytes += size
}

func recordBytes(header []byte) int {
	switch header[0] {
	case markSpilled:
		return headerBytes
	case markDead:
		return headerBytes + int(header[1])
	default:
		return headerBytes + int(header[0]) + int(header[1])
	}
}
