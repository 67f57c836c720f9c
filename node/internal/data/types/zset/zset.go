// Package zset implements the sorted set type: members ordered by score and then
// by their bytes. A small one is packed in that order. A large one is a hash
// table from members to scores beside a B-tree of the order.
package zset

import (
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/internal/packed"
	"github.com/slotd/slotd/node/internal/data/types/internal/table"
)

// Set is a reusable handle on a sorted set. The members that it returns are
// valid until it changes, and must not be passed to a method that changes it.
// No score may be NaN.
type Set struct {
	limits *types.Limits
	small  packed.Pairs
	large  *indexed
}

// indexed is a large sorted set. Both parts hold the members' bytes, which
// costs less than pointers between them would for all but long members.
type indexed struct {
	scores *table.Table
	order  order
}

const indexedBytes = 64 // the size of an indexed, as allocated

// Size implements types.Object.
func (x *indexed) Size() int { return indexedBytes + x.scores.Size() + x.order.size() }

// Clone implements types.Object.
func (x *indexed) Clone() types.Object { return &indexed{x.scores.Fork(), x.order.fork()} }

// Load implements types.Collection.
func (s *Set) Load(v types.Value, limits *types.Limits) {
	s.limits = limits
	s.small.Load(v.Bytes)
	s.large, _ = v.Object.(*indexed)
}

// Object implements types.Collection.
func (s *Set) Object() types.Object {
	if s.large == nil {
		return nil
	}
	return s.large
}

// Value implements types.Collection.
func (s *Set) Value() types.Value {
	if s.large != nil {
		return types.Value{Kind: types.SortedSet, Object: s.large}
	}
	return types.Value{Kind: types.SortedSet, Bytes: s.small.Bytes()}
}

// Len returns the number of members.
func (s *Set) Len() int {
	if s.large != nil {
		return s.large.scores.Len()
	}
	return s.small.Len()
}

// Prefetch loads into the cache what looking up some members will read.
func (s *Set) Prefetch(members [][]byte) {
	if s.large != nil && len(members) > 1 {
		s.large.scores.Prefetch(members)
	}
}

// Encoding returns the name that OBJECT ENCODING reports.
func (s *Set) Encoding() string {
	if s.large != nil {
		return "skiplist"
	}
	return "listpack"
}

// Score returns the score of a member.
func (s *Set) Score(member []byte) (score float64, found bool) {
	if s.large != nil {
		encoded, found := s.large.scores.Get(member)
		return decodeScore(encoded), found
	}
	at, index := s.small.Find(member)
	if index < 0 {
		return 0, false
	}
	_, encoded, _ := s.small.Read(at)
	return decodeScore(encoded), true
}

// Add gives a member a score. It returns the score that the member had, if it
// was there.
func (s *Set) Add(member []byte, score float64) (old float64, existed bool) {
	if s.large != nil {
		return s.large.add(member, score)
	}
	var buffer scoreBytes
	encoded := buffer.encodeShort(score)
	if at, index := s.small.Find(member); index >= 0 {
		_, oldEncoded, _ := s.small.Read(at)
		if old, existed = decodeScore(oldEncoded), true; old == score {
			return old, true
		}
		s.small.Delete(at, 1)
	} else if s.small.Len() >= s.limits.ZsetMaxListpackEntries ||
		len(member) > s.limits.ZsetMaxListpackValue || !s.small.Fits(member, encoded) {
		s.unpack()
		return s.large.add(member, score)
	}
	at, _ := s.seekPacked(&cut{score: score, member: member})
	s.small.Insert(at, member, encoded)
	return old, existed
}

func (x *indexed) add(member []byte, score float64) (old float64, existed bool) {
	encoded, existed := x.scores.Get(member)
	if existed {
		if old = decodeScore(encoded); old == score {
			return old, true
		}
		x.order.delete(member, old)
	}
	var buffer scoreBytes
	x.scores.Set(member, buffer.encode(score))
	x.order.insert(member, score)
	return old, existed
}

func (s *Set) unpack() {
	large := &indexed{scores: table.New()}
	for member, score := range s.All() {
		large.add(member, score)
	}
	s.large = large
}

// Remove deletes a member and reports whether it was there.
func (s *Set) Remove(member []byte) bool {
	if s.large == nil {
		at, index := s.small.Find(member)
		if index >= 0 {
			s.small.Delete(at, 1)
		}
		return index >= 0
	}
	score, found := s.Score(member)
	if found {
		s.large.order.delete(member, score)
		s.large.scores.Delete(member)
	}
	return found
}

// RemoveRange deletes the members with ranks in [from, to).
func (s *Set) RemoveRange(from, to int) {
	switch {
	case from >= to:
	case s.large == nil:
		s.small.Delete(s.small.Skip(0, from), to-from)
	case to-from == s.Len():
		*s.large = indexed{scores: table.New()}
	default:
		s.large.removeRange(from, to)
	}
}

func (x *indexed) removeRange(from, to int) {
	poppingHighest := from == x.scores.Len()-1
	x.order.deleteRange(from, to-from, func(rank int, member []byte) {
		// Members that leave by rank are usually followed by their neighbours,
		// in this call or in the next pop, so every few of them look ahead.
		if x.scores.Len()%table.PrefetchKeys == 0 {
			x.prefetchFrom(rank, poppingHighest)
		}
		x.scores.Delete(member)
	})
}

func (x *indexed) prefetchFrom(rank int, backwards bool) {
	if backwards {
		rank = max(rank+1-table.PrefetchKeys, 0)
	}
	members := make([][]byte, 0, table.PrefetchKeys)
	x.order.ascend(rank, min(table.PrefetchKeys, x.order.tree.Len()-rank), func(member []byte, _ float64) bool {
		members = append(members, member)
		return true
	})
	x.scores.Prefetch(members)
}
