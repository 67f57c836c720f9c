package packed

import (
	"encoding/binary"
	"math/bits"
	"math/rand/v2"
)

// Pairs is a Buffer of key-value pairs. Each is the two lengths as varints,
// then the key, then the value. A pair is addressed by its offset in the body.
type Pairs struct {
	Buffer
	offsets []int32 // built by Offset on demand, emptied by any change
}

// Load borrows the result of an earlier call of Bytes, or nothing.
func (p *Pairs) Load(bytes []byte) {
	p.Buffer.Load(bytes)
	p.offsets = p.offsets[:0]
}

// End returns the offset after the last pair.
func (p *Pairs) End() int { return len(p.body) }

// Read returns the pair at an offset and the offset of the next one.
func (p *Pairs) Read(at int) (key, value []byte, next int) {
	keyAt := at + 2
	valueAt := keyAt + int(p.body[at])
	next = valueAt + int(p.body[at+1])
	if p.body[at]|p.body[at+1] >= 0x80 {
		keyAt, valueAt, next = p.longBounds(at)
	}
	return p.body[keyAt:valueAt:valueAt], p.body[valueAt:next:next], next
}

func (p *Pairs) longBounds(at int) (keyAt, valueAt, next int) {
	keyLen, n := binary.Uvarint(p.body[at:])
	valueLen, m := binary.Uvarint(p.body[at+n:])
	keyAt = at + n + m
	return keyAt, keyAt + int(keyLen), keyAt + int(keyLen+valueLen)
}

// Find returns the offset and index of the pair with a key, or End and -1.
func (p *Pairs) Find(key []byte) (at, index int) {
	body := p.body
	for ; at < len(body); index++ {
		keyAt := at + 2
		valueAt := keyAt + int(body[at])
		next := valueAt + int(body[at+1])
		if body[at]|body[at+1] >= 0x80 {
			keyAt, valueAt, next = p.longBounds(at)
		}
		// Keys tend to share a prefix, so the last byte rejects most of them.
		if valueAt-keyAt == len(key) &&
			(len(key) == 0 || body[valueAt-1] == key[len(key)-1] && string(body[keyAt:valueAt]) == string(key)) {
			return at, index
		}
		at = next
	}
	return at, -1
}

// Skip returns the offset n pairs after the given one.
func (p *Pairs) Skip(at, n int) int {
	for range n {
		_, _, at = p.Read(at)
	}
	return at
}

// Offset returns the offset of the pair with an index. The first call after a
// change takes linear time, and the following ones constant time.
func (p *Pairs) Offset(index int) int {
	if len(p.offsets) == 0 {
		for at := 0; at < p.End(); _, _, at = p.Read(at) {
			p.offsets = append(p.offsets, int32(at))
		}
	}
	return int(p.offsets[index])
}

// Fits reports whether one more pair would stay within MaxBytes.
func (p *Pairs) Fits(key, value []byte) bool {
	return len(p.body)+pairBytes(key, value) <= MaxBytes
}

// Insert adds a pair before the one at an offset.
func (p *Pairs) Insert(at int, key, value []byte) { p.write(at, at, 1, key, value) }

// Replace overwrites the pair at an offset.
func (p *Pairs) Replace(at int, key, value []byte) { p.write(at, p.Skip(at, 1), 0, key, value) }

// Delete removes n pairs, starting at an offset.
func (p *Pairs) Delete(at, n int) {
	p.Splice(at, p.Skip(at, n), 0, -n)
	p.offsets = p.offsets[:0]
}

func (p *Pairs) write(from, to, delta int, key, value []byte) {
	room := p.Splice(from, to, pairBytes(key, value), delta)
	n := binary.PutUvarint(room, uint64(len(key)))
	n += binary.PutUvarint(room[n:], uint64(len(value)))
	n += copy(room[n:], key)
	copy(room[n:], value)
	p.offsets = p.offsets[:0]
}

// Each visits the pairs in order until visit returns false.
func (p *Pairs) Each(visit func(key, value []byte) bool) {
	for at := 0; at < p.End(); {
		key, value, next := p.Read(at)
		if !visit(key, value) {
			return
		}
		at = next
	}
}

// Random returns a uniformly chosen pair. There must be one.
func (p *Pairs) Random() (key, value []byte) {
	key, value, _ = p.Read(p.Offset(rand.IntN(p.count)))
	return key, value
}

// Sample visits n distinct pairs chosen uniformly, or all if there are fewer.
func (p *Pairs) Sample(n int, visit func(key, value []byte)) {
	left := p.count
	p.Each(func(key, value []byte) bool {
		if rand.IntN(left) < n {
			visit(key, value)
			n--
		}
		left--
		return n > 0
	})
}

func pairBytes(key, value []byte) int {
	return varintBytes(len(key)) + varintBytes(len(value)) + len(key) + len(value)
}

func varintBytes(n int) int { return (bits.Len(uint(n)|1) + 6) / 7 }
