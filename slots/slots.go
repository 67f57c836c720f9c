// Package slots maps keys to the hash slots of a Redis Cluster, and represents
// sets of slots.
package slots

import (
	"bytes"
	"fmt"
	"strconv"
)

// Count is the number of hash slots in a cluster.
const Count = 16384

// Slot is a hash slot, from 0 to Count-1.
type Slot uint16

// ForKey returns the slot that holds key.
func ForKey(key []byte) Slot { return Slot(checksum(hashTag(key)) % Count) }

// HasTag reports whether prefix holds a whole hash tag, which puts every key that starts with it in one slot.
func HasTag(prefix []byte) bool { return len(hashTag(prefix)) < len(prefix) }

// hashTag returns the part of key that decides its slot: what lies between the
// first "{" and the first "}" after it, or the whole key if that is nothing.
func hashTag(key []byte) []byte {
	open := bytes.IndexByte(key, '{')
	if open < 0 {
		return key
	}
	rest := key[open+1:]
	if end := bytes.IndexByte(rest, '}'); end > 0 {
		return rest[:end]
	}
	return key
}

// Parse reads a slot number in decimal.
func Parse(text string) (Slot, error) {
	n, err := strconv.ParseUint(text, 10, 63)
	if err != nil {
		return 0, fmt.Errorf("%q is not a slot number", text)
	}
	if n >= Count {
		return 0, fmt.Errorf("slot %d is out of range (0-%d)", n, Count-1)
	}
	return Slot(n), nil
}
