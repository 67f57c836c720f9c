// Package set implements the set type. A small set is sorted integers if every
// member is one, and otherwise packed items in insertion order. A larger set is a dict.
package set

import (
	"github.com/slotd/slotd/internal/number"
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/internal/dict"
	"github.com/slotd/slotd/node/internal/data/types/internal/packed"
)

// form says which part of a Set holds the members.
type form uint8

const (
	inItems form = iota
	inIntset
	inDict
)

// Set is a reusable handle on a set. A member that it returns or yields is
// valid only until the next one, or until the set changes; it may be passed to
// Contains and Remove.
type Set struct {
	limits   *types.Limits
	form     form
	items    packed.Items
	integers intset
	dict     dict.Dict
	digits   packed.Digits
}

// Load implements types.Collection.
func (s *Set) Load(v types.Value, limits *types.Limits) {
	switch s.limits = limits; {
	case s.dict.Load(v.Bytes, v.Object):
		s.form = inDict
	case packed.LayoutOf(v.Bytes) == packed.ItemsLayout:
		s.form = inItems
		s.items.Load(v.Bytes)
	default:
		s.form = inIntset
		s.integers.Load(v.Bytes)
	}
}

// EditInPlace implements types.Collection.
func (s *Set) EditInPlace() {
	switch s.form {
	case inDict:
		s.dict.EditInPlace()
	case inIntset:
		s.integers.EditInPlace()
	default:
		s.items.EditInPlace()
	}
}

// Object implements types.Collection.
func (s *Set) Object() types.Object { return s.dict.Object() }

// Bytes implements types.Collection.
func (s *Set) Bytes() []byte {
	switch s.form {
	case inDict:
		return s.dict.Bytes()
	case inIntset:
		return s.integers.Bytes()
	default:
		return s.items.Bytes()
	}
}

// Value implements types.Collection.
func (s *Set) Value() types.Value {
	return types.Value{Kind: types.Set, Bytes: s.Bytes(), Object: s.Object()}
}

// Len returns the number of members.
func (s *Set) Len() int {
	switch s.form {
	case inDict:
		return s.dict.Len()
	case inIntset:
		return s.integers.Len()
	default:
		return s.items.Len()
	}
}

// Prefetch loads into the cache what looking up some members will read.
func (s *Set) Prefetch(members [][]byte) { s.dict.Prefetch(members) }

// Encoding returns the name that OBJECT ENCODING reports.
func (s *Set) Encoding() string {
	return [...]string{inItems: "listpack", inIntset: "intset", inDict: "hashtable"}[s.form]
}

func (s *Set) integerAt(index int) []byte { return s.digits.Format(s.integers.at(index)) }

func (s *Set) findInteger(member []byte) (index int, found bool) {
	n, ok := number.ParseInt(member)
	if !ok {
		return 0, false
	}
	return s.integers.search(n)
}

func (s *Set) findItem(member []byte) (_ packed.Cursor, found bool) {
	var it packed.Item
	it.Set(member)
	return s.items.Find(packed.Cursor{}, 1, &it)
}

// Contains reports whether a member is in the set.
func (s *Set) Contains(member []byte) (found bool) {
	switch s.form {
	case inDict:
		_, found = s.dict.Get(member)
	case inIntset:
		_, found = s.findInteger(member)
	default:
		_, found = s.findItem(member)
	}
	return found
}

// Add inserts a member and reports whether it is new.
func (s *Set) Add(member []byte) bool {
	if s.form == inDict {
		return s.dict.Set(member, nil)
	}
	if s.form == inIntset || s.items.Len() == 0 {
		if n, ok := number.ParseInt(member); ok {
			return s.addInteger(n, member)
		}
	} else if s.Contains(member) {
		return false
	}
	if !s.staysListpackWith(member) {
		s.becomeDict(s.Len() + 1)
		return s.dict.Set(member, nil)
	}
	var it packed.Item
	if s.form == inIntset {
		s.items.Load(nil)
		for i := range s.integers.Len() {
			it.SetInt(s.integers.at(i))
			s.items.Replace(s.items.End(), s.items.End(), &it)
		}
		s.form = inItems
	}
	it.Set(member)
	s.items.Replace(s.items.End(), s.items.End(), &it)
	return true
}

func (s *Set) addInteger(n int64, member []byte) bool {
	if s.form != inIntset {
		s.form = inIntset
		s.integers.Load(nil)
	}
	index, found := s.integers.search(n)
	switch {
	case found:
	case s.Len() < s.maxIntsetLen():
		s.integers.insert(index, n)
	default:
		s.becomeDict(s.Len() + 1)
		s.dict.Set(member, nil)
	}
	return !found
}

func (s *Set) maxIntsetLen() int {
	return min(s.limits.SetMaxIntsetEntries, packed.MaxBytes/len(s.digits))
}

// KeepsOrderUpTo returns the most members with which a set can be an intset or a listpack.
func (s *Set) KeepsOrderUpTo() int {
	return max(s.limits.SetMaxIntsetEntries, s.limits.SetMaxListpackEntries)
}

// Reserve prepares a set that is about to have at least so many members.
func (s *Set) Reserve(members int) {
	if s.form != inDict && members > s.KeepsOrderUpTo() {
		s.becomeDict(members)
	}
}

func (s *Set) staysListpackWith(member []byte) bool {
	longest := len(member)
	if n := s.Len(); n > 0 && s.form == inIntset {
		longest = max(longest, len(s.integerAt(0)), len(s.integerAt(n-1)))
	}
	return s.Len() < s.limits.SetMaxListpackEntries && longest <= s.limits.SetMaxListpackValue &&
		len(s.Bytes())+len(member) < packed.MaxBytes
}

func (s *Set) becomeDict(members int) {
	s.dict.Reset(members)
	for member := range s.each {
		s.dict.Set(member, nil)
	}
	s.form = inDict
}

// Remove deletes a member and reports whether it was there.
func (s *Set) Remove(member []byte) bool {
	switch s.form {
	case inDict:
		return s.dict.Delete(member)
	case inIntset:
		index, found := s.findInteger(member)
		if found {
			s.integers.delete(index)
		}
		return found
	default:
		c, found := s.findItem(member)
		if found {
			s.items.Replace(c, s.items.Skip(c, 1))
		}
		return found
	}
}
