package store

import (
	"encoding/binary"

	"github.com/slotd/slotd/node/internal/data/arena"
	"github.com/slotd/slotd/node/internal/data/types"
)

// block is an entry's bytes:
//
//	access:4 flags:1 keyLength:1 valueLength:2
//	keyLength:4 valueLength:4   in their place, if flagWide
//	expiry:8                    if flagExpiring or flagWide, so that EXPIRE never copies a long value
//	key
//	value                       or, if flagObject, the objectRecord of an Object or a LongValue
//
// The kind lies in the bits that those leave: its low half in the top three bits
// of the access word, and its high half in the top three of the flags.
type block []byte

const (
	flagsAt     = 4
	headerBytes = 8

	maxNarrowValue = 0xffff // the longest value without flagWide

	// keyOffset relies on the values of these two.
	flagWide     = 1 << 0
	flagExpiring = 1 << 1
	layoutFlags  = flagWide | flagExpiring

	flagObject = 1 << 2
	flagEdited = 1 << 3
	flagEpoch  = 1 << 4 // see capture

	// Only a string is ever edited, so a hash has another use for that bit.
	flagExpiringFields = flagEdited

	flagBits     = 5
	flagMask     = 1<<flagBits - 1
	kindHalfBits = 8 - flagBits
)

// AccessBits is the width of what an entry remembers of its use, for eviction.
const AccessBits = 29

const accessMask = 1<<AccessBits - 1

// NoExpiry is the expiry time of a key that has none.
const NoExpiry = 0

func keyOffset(flags byte) int {
	return headerBytes + wordBytes*int(flags&flagWide+(flags|flags>>1)&1)
}

// layoutFor returns the layout flags and the size of an entry.
func layoutFor(keyLength, valueLength int, expiresAt int64) (flags byte, size int) {
	if keyLength > 0xff || valueLength > maxNarrowValue {
		flags |= flagWide
	}
	if expiresAt != NoExpiry {
		flags |= flagExpiring
	}
	return flags, keyOffset(flags) + keyLength + valueLength
}

func (s *Store) block(ref arena.Ref) block {
	head := s.arena.Bytes(ref, 2*wordBytes) // no block is shorter
	keyLength, valueLength := block(head).lengths()
	return s.arena.Bytes(ref, keyOffset(head[flagsAt])+keyLength+valueLength)
}

func (b block) has(flag byte) bool { return b[flagsAt]&flag != 0 }

func (b block) lengths() (key, value int) {
	if b.has(flagWide) {
		return int(binary.LittleEndian.Uint32(b[8:])), int(binary.LittleEndian.Uint32(b[12:]))
	}
	return int(b[5]), int(binary.LittleEndian.Uint16(b[6:]))
}

// format writes everything in the header but the access bits.
func (b block) format(flags byte, kind types.Kind, keyLength int, expiresAt int64) {
	binary.LittleEndian.PutUint32(b, b.access()|uint32(kind)<<AccessBits)
	b[flagsAt] = flags&flagMask | byte(kind)>>kindHalfBits<<flagBits
	keyAt := keyOffset(flags)
	valueLength := len(b) - keyAt - keyLength
	if flags&flagWide != 0 {
		binary.LittleEndian.PutUint32(b[8:], uint32(keyLength))
		binary.LittleEndian.PutUint32(b[12:], uint32(valueLength))
	} else {
		b[5] = byte(keyLength)
		b.setNarrowValueLength(valueLength)
	}
	if flags&flagExpiring != 0 {
		binary.LittleEndian.PutUint64(b[keyAt-wordBytes:], uint64(expiresAt))
	}
}

func (b block) setNarrowValueLength(n int) { binary.LittleEndian.PutUint16(b[6:], uint16(n)) }

func (b block) key() []byte {
	length, _ := b.lengths()
	at := keyOffset(b[flagsAt])
	return b[at : at+length : at+length]
}

func (b block) value() []byte {
	_, length := b.lengths()
	return b[len(b)-length:]
}

func (b block) kind() types.Kind {
	return types.Kind(b[flagsAt]>>flagBits<<kindHalfBits | b[flagsAt-1]>>(AccessBits%8))
}

func (b block) expiresAt() int64 {
	if !b.has(flagExpiring) {
		return NoExpiry
	}
	return int64(binary.LittleEndian.Uint64(b[keyOffset(b[flagsAt])-wordBytes:]))
}

func (b block) access() uint32 { return binary.LittleEndian.Uint32(b) & accessMask }

func (b block) setAccess(access uint32) {
	binary.LittleEndian.PutUint32(b, access&accessMask|binary.LittleEndian.Uint32(b)&^accessMask)
}

func (b block) setFlag(flag byte, on bool) {
	if on {
		b[flagsAt] |= flag
	} else {
		b[flagsAt] &^= flag
	}
}

// Entry is a key in a database. It and the bytes that it returns are valid
// until the key is next written or its slot is unlocked. The zero Entry stands
// for a key that is missing.
type Entry struct {
	// Four words are the most that the compiler passes around in registers alone.
	bytes arena.Block
	word  word
	table *table
}

func (e Entry) block() block { return e.bytes.Bytes() }

// Exists reports whether the entry is a key rather than the lack of one.
func (e Entry) Exists() bool { return e.table != nil }

// Name returns the key's name.
func (e Entry) Name() []byte { return e.block().key() }

// Key returns the key. Its Name is the entry's own bytes.
func (e Entry) Key() Key { return Key{e.block().key(), e.table.slot(), hashOf(e.word)} }

// Kind returns the type of the value.
func (e Entry) Kind() types.Kind { return e.block().kind() }

// Bytes returns the value of a string or a packed collection.
func (e Entry) Bytes() []byte {
	if b := e.block(); !b.has(flagObject) {
		return b.value()
	}
	if l := e.long(); l != nil {
		return l.bytes
	}
	return nil
}

// Object returns Value().Object, and is quicker.
func (e Entry) Object() types.Object {
	object := e.object()
	if _, long := object.(*LongValue); long {
		return nil
	}
	return object
}

// Value returns the value.
func (e Entry) Value() types.Value {
	switch object := e.object().(type) {
	case nil:
		return types.Value{Kind: e.Kind(), Bytes: e.block().value()}
	case *LongValue:
		return types.Value{Kind: e.Kind(), Bytes: object.bytes}
	default:
		return types.Value{Kind: e.Kind(), Object: object}
	}
}

// ExpiresAt returns the key's expiry in Unix milliseconds, or NoExpiry.
func (e Entry) ExpiresAt() int64 { return e.block().expiresAt() }

// ExpiredAt reports whether the key has expired by a time in Unix milliseconds.
func (e Entry) ExpiredAt(now int64) bool {
	return e.word&expiringBit != 0 && now > e.block().expiresAt()
}

// Access returns the bits that SetAccess stored.
func (e Entry) Access() uint32 { return e.block().access() }

// SetAccess stores AccessBits bits that outlast changes of the value.
func (e Entry) SetAccess(access uint32) { e.block().setAccess(access) }

// Edited reports whether the string has been through Resize since it was last
// replaced, which Redis shows as the encoding "raw".
func (e Entry) Edited() bool { return e.block().has(flagEdited) && e.Kind() == types.String }

// Size returns the bytes of memory that the key takes, with its share of the table.
func (e Entry) Size() int {
	const tableShare = 12
	size := arena.BlockSize(len(e.block())) + tableShare
	if e.block().has(flagObject) {
		size += int(e.objectRecord().size())
		if l := e.long(); l != nil {
			size += l.blockSize()
		}
	}
	return size
}
