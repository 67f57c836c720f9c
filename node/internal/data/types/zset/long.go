package zset

import (
	"encoding/binary"

	"github.com/slotd/slotd/node/internal/data/types/internal/packed"
	"github.com/slotd/slotd/node/internal/data/types/internal/table"
)

// A short member's bytes are in both the table and the order, which costs less than a
// link between them would. For a long member the order has only the hash, by which it
// finds the member in the table. There the score has one byte more, to mark such a member.
// If a marked member has the same hash already, the new one is treated as a short one.
const (
	maxShortMember   = 32
	markedScoreBytes = len(scoreBytes{}) + 1
)

type markedScore [markedScoreBytes]byte

// valueFor returns what a member is to have in the table, if it is new.
func (o *order) valueFor(room *markedScore, member []byte, score float64) []byte {
	value := (*scoreBytes)(room[:]).encode(score)
	if len(member) <= maxShortMember {
		return value
	}
	if _, taken := o.table.FindByHash(packed.Hash(member), markedScoreBytes); taken {
		return value
	}
	o.hasLong = true
	return room[:]
}

// member returns the ith member of a leaf.
func (o *order) member(l *leaf, i int) []byte {
	member, hash := l.members.Get(l.refs[i])
	if len(hash) > 0 {
		member, _ = o.table.FindByHash(binary.LittleEndian.Uint64(hash), markedScoreBytes)
	}
	return member
}

// prefetch loads into the cache the long members among a few of a leaf's.
func (o *order) prefetch(l *leaf, from, to int) {
	if !o.hasLong || to-from < 2 {
		return
	}
	hashes := make([]uint64, 0, table.PrefetchKeys)
	for _, r := range l.refs[from:to] {
		if _, hash := l.members.Get(r); len(hash) > 0 {
			hashes = append(hashes, binary.LittleEndian.Uint64(hash))
		}
	}
	o.table.PrefetchHashes(hashes)
}
