package wire

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"hash/crc32"
)

// ID names a node or a shard. The zero ID names none.
type ID [20]byte

// ParseID reads an ID written as 40 lower-case hex digits.
func ParseID(text string) (ID, error) {
	var id ID
	raw, err := hex.DecodeString(text)
	copy(id[:], raw)
	if err != nil || id.IsZero() || id.String() != text {
		return ID{}, fmt.Errorf("%.60q is not an ID (40 hex digits)", text)
	}
	return id, nil
}

func (id ID) String() string { return hex.EncodeToString(id[:]) }

// IsZero reports whether id names nothing.
func (id ID) IsZero() bool { return id == ID{} }

// Compare orders IDs as their text sorts.
func (id ID) Compare(other ID) int {
	if order := cmp.Compare(binary.BigEndian.Uint64(id[:]), binary.BigEndian.Uint64(other[:])); order != 0 {
		return order
	}
	return bytes.Compare(id[:], other[:])
}

// Tag abbreviates id for Header.To. It is never zero.
func (id ID) Tag() uint32 { return crc32.ChecksumIEEE(id[:]) | 1 }
