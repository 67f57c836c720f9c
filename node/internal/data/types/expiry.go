package types

import "encoding/binary"

// A hash whose fields may expire tells the store when the first does. As bytes it
// starts with ExpiringLayout and that time, and as an object it is an ExpiringObject.

const (
	// ExpiringLayout is the first byte of no other packed hash.
	ExpiringLayout = 0xff
	// ExpiringHeaderBytes is the length of that byte and the time.
	ExpiringHeaderBytes = 9
)

// ExpiringObject is an Object with parts that expire.
type ExpiringObject interface {
	Object
	FirstExpiry() int64
}

// AppendExpiringHeader starts the bytes of a hash whose FirstExpiry is first.
func AppendExpiringHeader(dst []byte, first int64) []byte {
	return binary.LittleEndian.AppendUint64(append(dst, ExpiringLayout), uint64(first))
}

// FirstExpiry returns the earliest expiry time of the value's fields in Unix milliseconds, or zero if none has one.
func (v Value) FirstExpiry() int64 {
	if v.Kind != Hash {
		return 0
	}
	if len(v.Bytes) > 0 && v.Bytes[0] == ExpiringLayout {
		return int64(binary.LittleEndian.Uint64(v.Bytes[1:]))
	}
	if object, ok := v.Object.(ExpiringObject); ok {
		return object.FirstExpiry()
	}
	return 0
}
