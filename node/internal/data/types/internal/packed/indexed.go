package packed

import (
	"encoding/binary"
	"hash/maphash"
)

// The body of an Indexed is
//
//	capacity:2 deadBytes:2
//	prints:2*capacity    the top two bytes of each key's Hash
//	offsets:2*capacity   where each pair's record starts
//	records              the two lengths as varints, the key and the value
//
// The prints and the offsets are in the pairs' order, and the records in none. A search
// runs over the prints with vector instructions. A new record is appended, and an old
// one stays until the dead ones are a quarter of all.
const (
	// MaxIndexedPairs and MaxIndexedBytes, which is for the live records, bound the
	// time that a search takes, and the bytes that a change may have to move.
	MaxIndexedPairs = 1024
	MaxIndexedBytes = 32 << 10

	printsAt       = 4
	maxLengthBytes = 6 // of a record
	shortLength    = 0x80
)

var seed = maphash.MakeSeed()

// Hash returns the hash of a key. Large collections use it too, so that the cursor
// of a scan keeps its meaning when a collection outgrows its Indexed.
func Hash(key []byte) uint64 { return maphash.Bytes(seed, key) }

// Indexed is a Buffer of key-value pairs, in an order that its user chooses. It
// finds a pair by its key or by its index. No argument of a change may point into it.
type Indexed struct {
	buffer   Buffer
	capacity int
	scratch  []byte // for rebuild
}

// Load borrows the result of an earlier call of Bytes, or nothing.
func (x *Indexed) Load(bytes []byte) {
	x.buffer.Load(bytes)
	if x.capacity = 0; len(bytes) > 0 {
		x.capacity = int(binary.LittleEndian.Uint16(bytes[headerBytes:]))
	}
}

// Reset makes x empty, with room in its index for some pairs. Bytes then has IndexedLayout.
func (x *Indexed) Reset(pairs int) {
	x.Load(nil)
	x.buffer.SetLayout(IndexedLayout)
	x.capacity = min(pairs, MaxIndexedPairs)
	body := x.buffer.Splice(0, 0, x.recordsAt(), 0)
	binary.LittleEndian.PutUint32(body, uint32(x.capacity))
}

// EditInPlace lets changes go to the borrowed bytes, up to their capacity.
func (x *Indexed) EditInPlace() { x.buffer.EditInPlace() }

// Bytes returns the stored form.
func (x *Indexed) Bytes() []byte { return x.buffer.bytes }

// Len returns the number of pairs.
func (x *Indexed) Len() int { return x.buffer.count }

func (x *Indexed) body() []byte     { return x.buffer.bytes[headerBytes:] }
func (x *Indexed) offsetsAt() int   { return printsAt + 2*x.capacity }
func (x *Indexed) recordsAt() int   { return printsAt + 4*x.capacity }
func (x *Indexed) recordBytes() int { return len(x.body()) - x.recordsAt() }
func (x *Indexed) deadBytes() int   { return int(binary.LittleEndian.Uint16(x.body()[2:])) }
func (x *Indexed) prints() []byte   { return x.body()[printsAt:][:2*x.Len()] }

// locate returns where in the body a pair's record starts, where its key and its value do, and where it ends.
func (x *Indexed) locate(index int) (at, keyAt, valueAt, end int) {
	body := x.body()
	at = x.recordsAt() + int(binary.LittleEndian.Uint16(body[x.offsetsAt()+2*index:]))
	if keyLen, valueLen := int(body[at]), int(body[at+1]); keyLen|valueLen < shortLength {
		return at, at + 2, at + 2 + keyLen, at + 2 + keyLen + valueLen
	}
	keyLen, n := binary.Uvarint(body[at:])
	valueLen, m := binary.Uvarint(body[at+n:])
	keyAt = at + n + m
	return at, keyAt, keyAt + int(keyLen), keyAt + int(keyLen+valueLen)
}

// At returns the pair with an index.
func (x *Indexed) At(index int) (key, value []byte) {
	_, keyAt, valueAt, end := x.locate(index)
	body := x.body()
	return body[keyAt:valueAt:valueAt], body[valueAt:end:end]
}

// Find returns the index and the value of a key, or -1.
func (x *Indexed) Find(keyPrint uint16, key []byte) (index int, value []byte) {
	for prints := x.body()[printsAt:]; ; index++ {
		if index += findPrint(prints[2*index:], x.Len()-index, keyPrint); index >= x.Len() {
			return -1, nil
		}
		if other, value := x.At(index); string(other) == string(key) {
			return index, value
		}
	}
}

// Scan visits about count pairs, and returns the next cursor, which is zero at the start
// and at the end. The cursor is the top half of a Hash, and each call visits the keys
// whose hashes lie between the one it takes and the one it returns.
func (x *Indexed) Scan(cursor uint64, count int, visit func(key, value []byte)) uint64 {
	const printShift, printValues = 16, 1 << 16
	from := int(uint32(cursor) >> printShift)
	for count > 0 && from < printValues {
		span := min(printValues-from, printValues*min(count+2, x.Len())/max(x.Len(), 1)+1)
		for i, prints := 0, x.prints(); len(prints) >= 2; i, prints = i+1, prints[2:] {
			if uint(int(binary.LittleEndian.Uint16(prints))-from) < uint(span) {
				visit(x.At(i))
				count--
			}
		}
		from += span
	}
	return uint64(from%printValues) << printShift
}
