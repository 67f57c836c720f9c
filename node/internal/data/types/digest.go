package types

import (
	"crypto/sha1"
	"crypto/subtle"
	"encoding/binary"
)

// Digest is what DEBUG DIGEST replies. It is computed as Redis computes it, so
// that the two can be compared after a migration.
type Digest [sha1.Size]byte

// Add takes in one of a set of things, whose order does not matter.
func (d *Digest) Add(data []byte) {
	sum := sha1.Sum(data)
	subtle.XORBytes(d[:], d[:], sum[:])
}

// AddPair is Add for two things that belong together.
func (d *Digest) AddPair(first, second []byte) {
	var pair Digest
	pair.Chain(first)
	pair.Chain(second)
	d.Add(pair[:])
}

// Chain takes in the next of a sequence.
func (d *Digest) Chain(data []byte) {
	d.Add(data)
	*d = sha1.Sum(d[:])
}

// ChainNumber is Chain for the low 32 bits of a number.
func (d *Digest) ChainNumber(n int) { d.Chain(binary.BigEndian.AppendUint32(nil, uint32(n))) }
