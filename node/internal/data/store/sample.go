package store

import (
	"math/rand/v2"
	"sort"

	"github.com/slotd/slotd/slots"
)

// Sampler picks keys at random. It picks a slot in proportion to its keys, as
// hash tags can make slots very uneven, and then neighbours within the slot.
// It is not safe for concurrent use.
type Sampler struct {
	// Except, if set, is the slots that Add leaves out.
	Except *slots.Set

	filter wordFilter
	places []place
}

// place is a slot of a database, with the keys in it and in all before it.
type place struct {
	total int
	db    int32
	slot  slots.Slot
}

// Reset forgets what has been added, and says whether to pick only keys with an expiry.
func (s *Sampler) Reset(expiringOnly bool) {
	s.places, s.filter = s.places[:0], anyWord
	if expiringOnly {
		s.filter = expiringWord
	}
}

// Add counts a database's keys as they are now. It needs no lock. Counts that
// have grown stale only skew the odds.
func (s *Sampler) Add(index int, db *DB) {
	total := s.Len()
	for slot := range db.occupied.all() {
		n := db.tables[slot].keys.Load()
		if s.filter == expiringWord {
			n = db.tables[slot].expiring.Load()
		}
		if n > 0 && (s.Except == nil || !s.Except.Has(slot)) {
			total += int(n)
			s.places = append(s.places, place{total, int32(index), slot})
		}
	}
}

// Len returns the number of keys counted.
func (s *Sampler) Len() int {
	if len(s.places) == 0 {
		return 0
	}
	return s.places[len(s.places)-1].total
}

// Pick chooses where to sample. Len must not be zero.
func (s *Sampler) Pick() (db int, slot slots.Slot) {
	n := rand.IntN(s.Len())
	p := s.places[sort.Search(len(s.places), func(i int) bool { return s.places[i].total > n })]
	return int(p.db), p.slot
}

// Sample appends up to about n distinct entries of a slot, which the caller has locked.
func (s *Sampler) Sample(dst []Entry, db *DB, slot slots.Slot, n int) []Entry {
	first, start := len(dst), rand.Uint32N(hashLimit)
	dst, _ = db.scan(dst, SlotStart(slot).at(start), n, s.filter)
	if lacking := n - (len(dst) - first); lacking > 0 {
		wrapped := len(dst)
		dst, _ = db.scan(dst, SlotStart(slot), lacking, s.filter)
		for len(dst) > wrapped && hashOf(dst[len(dst)-1].word) >= start {
			dst = dst[:len(dst)-1]
		}
	}
	return dst
}
