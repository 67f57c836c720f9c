package crc64

import (
	"encoding/binary"

	"golang.org/x/sys/cpu"
)

const (
	blockBytes = 64
	// maxFoldBytes bounds a call of fold, which the scheduler cannot preempt.
	maxFoldBytes = 1 << 20
)

// multipliers carry the two halves of a 16-byte lane one block forward. Each
// exponent is one short because a reflected product comes out shifted by one.
var multipliers = [2]uint64{shift(1<<63, 8*blockBytes+63), shift(1<<63, 8*blockBytes-1)}

// fold replaces state with one block that has the same checksum as state
// followed by blocks.
//
//go:noescape
func fold(state *[blockBytes]byte, blocks []byte, multipliers *[2]uint64)

func update(crc uint64, p []byte) uint64 {
	if len(p) < 2*blockBytes || !cpu.X86.HasPCLMULQDQ {
		return updateByTable(crc, p)
	}
	state := [blockBytes]byte(p)
	binary.LittleEndian.PutUint64(state[:], binary.LittleEndian.Uint64(p)^crc)
	for p = p[blockBytes:]; len(p) >= blockBytes; {
		n := min(len(p), maxFoldBytes) &^ (blockBytes - 1)
		fold(&state, p[:n], &multipliers)
		p = p[n:]
	}
	return updateByTable(updateByTable(0, state[:]), p)
}
