// Package zset implements the sorted set type: members ordered by score and then
// by their bytes. A small or a medium one is packed in that order. A large one is a
// hash table from members to scores beside a B-tree of the order.
package zset

import (
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/internal/packed"
)

// form says which part of a Set holds the members.
type form uint8

const (
	inSmall form = iota
	inMedium
	inLarge
)

// Set is a reusable handle on a sorted set. A member that it returns or yields is valid
// only until the next one, or until the set changes, and must not be passed to a method
// that changes it. No score may be NaN.
type Set struct {
	limits *types.Limits
	form   form
	large  *large
	small  small
	medium medium
}

// Load implements types.Collection.
func (s *Set) Load(v types.Value, limits *types.Limits) {
	s.limits = limits
	switch s.large, _ = v.Object.(*large); {
	case s.large != nil:
		s.form = inLarge
	case packed.LayoutOf(v.Bytes) == packed.IndexedLayout:
		s.form = inMedium
		s.medium.Load(v.Bytes)
	default:
		s.form = inSmall
		s.small.Load(v.Bytes)
	}
}

// EditInPlace implements types.Collection.
func (s *Set) EditInPlace() {
	switch s.form {
	case inSmall:
		s.small.EditInPlace()
	case inMedium:
		s.medium.EditInPlace()
	case inLarge:
	}
}

// Object implements types.Collection.
func (s *Set) Object() types.Object {
	if s.large == nil {
		return nil
	}
	return s.large
}

// Bytes implements types.Collection.
func (s *Set) Bytes() []byte {
	switch s.form {
	case inSmall:
		return s.small.Bytes()
	case inMedium:
		return s.medium.Bytes()
	default:
		return nil
	}
}

// Value implements types.Collection.
func (s *Set) Value() types.Value {
	return types.Value{Kind: types.SortedSet, Bytes: s.Bytes(), Object: s.Object()}
}

// Len returns the number of members.
func (s *Set) Len() int {
	switch s.form {
	case inSmall:
		return s.small.len()
	case inMedium:
		return s.medium.Len()
	default:
		return s.large.scores.Len()
	}
}

// Prefetch loads into the cache what looking up some members will read.
func (s *Set) Prefetch(members [][]byte) {
	if s.large != nil && len(members) > 1 {
		s.large.scores.Prefetch(members)
	}
}

// Encoding returns the name that OBJECT ENCODING reports.
func (s *Set) Encoding() string {
	if s.form == inSmall {
		return "listpack"
	}
	return "skiplist"
}

// Score returns the score of a member.
func (s *Set) Score(member []byte) (score float64, found bool) {
	if s.form == inLarge {
		return s.large.score(member)
	}
	_, score, found = s.Rank(member)
	return score, found
}

// Add gives a member a score. It returns the score that the member had, if it
// was there.
func (s *Set) Add(member []byte, score float64) (old float64, existed bool) {
	if s.form == inSmall {
		var item packed.Item
		item.Set(member)
		at, old, next, existed := s.small.find(&item)
		if existed && old == score {
			return old, true
		}
		if existed || s.staysSmallWith(member) {
			if existed {
				s.small.Replace(at, next)
			}
			s.small.insert(s.small.seek(&cut{score: score, member: member}), &item, score)
			return old, existed
		}
		s.outgrowSmall(s.Len() + 1)
	}
	if s.form == inMedium {
		if old, existed, fits := s.medium.add(member, score); fits {
			return old, existed
		}
		s.outgrowMedium()
	}
	return s.large.add(member, score)
}

func (s *Set) staysSmallWith(member []byte) bool {
	return s.small.len() < s.limits.ZsetMaxListpackEntries && len(member) <= s.limits.ZsetMaxListpackValue &&
		s.small.Fits(len(member))
}

// Remove deletes a member and reports whether it was there.
func (s *Set) Remove(member []byte) bool {
	switch s.form {
	case inSmall:
		var item packed.Item
		item.Set(member)
		at, _, next, found := s.small.find(&item)
		if found {
			s.small.Replace(at, next)
		}
		return found
	case inMedium:
		rank, _ := s.medium.Find(packed.Print(member), member)
		if rank >= 0 {
			s.medium.Delete(rank, rank+1)
		}
		return rank >= 0
	default:
		score, found := s.large.score(member)
		if found {
			s.large.order.delete(member, score)
			s.large.scores.Delete(member)
		}
		return found
	}
}

// RemoveRange deletes the members with ranks in [from, to).
func (s *Set) RemoveRange(from, to int) {
	switch {
	case from >= to:
	case s.form == inSmall:
		at := s.small.Seek(from * stride)
		s.small.Replace(at, s.small.Skip(at, (to-from)*stride))
	case s.form == inMedium:
		s.medium.Delete(from, to)
	case to-from == s.Len():
		*s.large = *newLarge(0)
	default:
		s.large.removeRange(from, to)
	}
}
