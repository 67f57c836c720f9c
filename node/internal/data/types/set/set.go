// Package set implements the set type. A small set is packed, as sorted integers
// if every member is one and otherwise in insertion order. A large set is a
// hash table.
package set

import (
	"slices"
	"strconv"

	"github.com/slotd/slotd/internal/number"
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/internal/packed"
	"github.com/slotd/slotd/node/internal/data/types/internal/table"
)

// Set is a reusable handle on a set. A member that it returns or yields is
// valid only until the next one, or until the set changes; it may be passed to
// Contains and Remove.
type Set struct {
	limits *types.Limits
	small  packed.Pairs // an intset, unless its layout is zero
	large  *table.Table
	digits [20]byte // the text of the intset member last returned
}

// Load implements types.Collection.
func (s *Set) Load(v types.Value, limits *types.Limits) {
	s.limits = limits
	s.small.Load(v.Bytes)
	s.large, _ = v.Object.(*table.Table)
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
		return types.Value{Kind: types.Set, Object: s.large}
	}
	return types.Value{Kind: types.Set, Bytes: s.small.Bytes()}
}

// Len returns the number of members.
func (s *Set) Len() int {
	if s.large != nil {
		return s.large.Len()
	}
	return s.small.Len()
}

// Prefetch loads into the cache what looking up some members will read.
func (s *Set) Prefetch(members [][]byte) {
	if s.large != nil && len(members) > 1 {
		s.large.Prefetch(members)
	}
}

// Encoding returns the name that OBJECT ENCODING reports.
func (s *Set) Encoding() string {
	switch {
	case s.large != nil:
		return "hashtable"
	case s.isIntset():
		return "intset"
	default:
		return "listpack"
	}
}

func (s *Set) isIntset() bool { return s.small.Layout() != 0 }

func (s *Set) intset() intset { return intset{&s.small.Buffer} }

func (s *Set) intsetMember(index int) []byte {
	return strconv.AppendInt(s.digits[:0], s.intset().at(index), 10)
}

func (s *Set) intsetFind(member []byte) (index int, found bool) {
	n, ok := number.ParseInt(member)
	if !ok {
		return 0, false
	}
	return s.intset().search(n)
}

// Contains reports whether a member is in the set.
func (s *Set) Contains(member []byte) (found bool) {
	switch {
	case s.large != nil:
		_, found = s.large.Get(member)
	case s.isIntset():
		_, found = s.intsetFind(member)
	default:
		_, index := s.small.Find(member)
		found = index >= 0
	}
	return found
}

// Add inserts a member and reports whether it is new.
func (s *Set) Add(member []byte) bool {
	if s.large != nil {
		return s.large.Set(member, nil)
	}
	if s.isIntset() || s.small.Len() == 0 {
		if n, ok := number.ParseInt(member); ok {
			return s.addInteger(n, member)
		}
	} else if s.Contains(member) {
		return false
	}
	if !s.staysPackedWith(member) {
		s.unpack()
		return s.large.Set(member, nil)
	}
	if s.isIntset() {
		s.intsetToListpack()
	}
	s.small.Insert(s.small.End(), member, nil)
	return true
}

func (s *Set) addInteger(n int64, member []byte) bool {
	index, found := s.intset().search(n)
	switch {
	case found:
	case s.small.Len() < min(s.limits.SetMaxIntsetEntries, packed.MaxBytes/len(s.digits)):
		s.intset().insert(index, n)
	default:
		s.unpack()
		s.large.Set(member, nil)
	}
	return !found
}

func (s *Set) staysPackedWith(member []byte) bool {
	longest := len(member)
	if n := s.small.Len(); n > 0 && s.isIntset() {
		longest = max(longest, len(s.intsetMember(0)), len(s.intsetMember(n-1)))
	}
	return s.small.Len() < s.limits.SetMaxListpackEntries &&
		longest <= s.limits.SetMaxListpackValue &&
		s.small.Fits(member, nil)
}

// intsetToListpack turns an intset into packed strings.
func (s *Set) intsetToListpack() {
	integers := intset{new(packed.Buffer)}
	integers.Load(slices.Clone(s.small.Bytes()))
	s.small.Load(nil)
	for i := range integers.Len() {
		s.small.Insert(s.small.End(), strconv.AppendInt(s.digits[:0], integers.at(i), 10), nil)
	}
}

func (s *Set) unpack() {
	large := table.New()
	for member := range s.All() {
		large.Set(member, nil)
	}
	s.large = large
}

// Remove deletes a member and reports whether it was there.
func (s *Set) Remove(member []byte) bool {
	switch {
	case s.large != nil:
		return s.large.Delete(member)
	case s.isIntset():
		index, found := s.intsetFind(member)
		if found {
			s.intset().delete(index)
		}
		return found
	default:
		at, index := s.small.Find(member)
		if index >= 0 {
			s.small.Delete(at, 1)
		}
		return index >= 0
	}
}
