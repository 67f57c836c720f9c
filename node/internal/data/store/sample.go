package store

import (
	"math/rand/v2"
	"sync/atomic"

	"github.com/slotd/slotd/slots"
)

// Hash tags can make slots very uneven, so a random key is taken from a slot that is
// picked in proportion to its keys. Running sums would have every write contend. Instead
// slots are listed in levels, which they seldom enter or leave: those with more than
// 0 keys, more than 2, 8, 32 and so on.
//
// Think of a slot's keys as numbered from zero. A level stands for the numbers from its
// floor to the next level's, in each of its slots. A pick draws one of all these, and
// draws again if the slot has no key of that number. At least a quarter of the draws succeed.

const levels = 13

func levelFloor(level int) uint32 { return 1 << (2 * level) / 2 }

// slotLevels has, for each level, the slots with more keys than its floor. Each set is made on first use.
type slotLevels [levels]atomic.Pointer[slotFlags]

// first returns the slots that have any keys.
func (l *slotLevels) first() *slotFlags { return l[0].Load() }

func (l *slotLevels) level(level int) *slotFlags {
	if l[level].Load() == nil {
		l[level].CompareAndSwap(nil, new(slotFlags))
	}
	return l[level].Load()
}

// Sampler picks keys at random: first a slot, and then neighbours within it.
type Sampler struct {
	// ExpiringOnly leaves out the keys without an expiry.
	ExpiringOnly bool
	// Except, if set, is slots to leave out.
	Except *slots.Set
}

func (s Sampler) class() keyClass {
	if s.ExpiringOnly {
		return expiringKeys
	}
	return allKeys
}

func (s Sampler) allows(slot slots.Slot) bool { return s.Except == nil || !s.Except.Has(slot) }

// Len returns the number of keys to pick from, with those in Except. It needs no lock.
func (s Sampler) Len(db *DB) int { return db.total(s.class()) }

// Pick chooses a slot in proportion to its keys, unless there are none. It needs no lock.
func (s Sampler) Pick(db *DB) (_ slots.Slot, found bool) {
	const maxDraws = 64
	class := s.class()
	var sizes [levels]int
	var numbers int64
	for level := range levels {
		for i := range db.tallies {
			sizes[level] += int(db.tallies[i].slots[class][level].Load())
		}
		if sizes[level] <= 0 {
			break
		}
		numbers += int64(sizes[level]) * levelWidth(level)
	}
	for draw := 0; draw < maxDraws && numbers > 0; draw++ {
		n, level := rand.Int64N(numbers), 0
		for ; n >= int64(sizes[level])*levelWidth(level); level++ {
			n -= int64(sizes[level]) * levelWidth(level)
		}
		number := levelFloor(level) + uint32(n%levelWidth(level))
		slot, found := db.slots[class].level(level).random(sizes[level])
		if found && s.allows(slot) && number < db.table(slot).counts[class].Load() {
			return slot, true
		}
	}
	return s.pickAny(db.slots[class].first())
}

func levelWidth(level int) int64 { return int64(levelFloor(level+1) - levelFloor(level)) }

// pickAny is for when most of the keys are left out.
func (s Sampler) pickAny(from *slotFlags) (_ slots.Slot, found bool) {
	for _, start := range [...]int{rand.IntN(slots.Count), 0} {
		for slot, more := from.next(start); more; slot, more = from.next(int(slot) + 1) {
			if s.allows(slot) {
				return slot, true
			}
		}
	}
	return 0, false
}

// Sample appends up to about n distinct entries of a slot, which the caller has locked.
func (s Sampler) Sample(dst []Entry, db *DB, slot slots.Slot, n int) []Entry {
	filter := anyWord
	if s.ExpiringOnly {
		filter = expiringWord
	}
	first, start := len(dst), rand.Uint32N(hashLimit)
	dst, _ = db.scan(dst, SlotStart(slot).at(start), n, filter)
	if lacking := n - (len(dst) - first); lacking > 0 {
		wrapped := len(dst)
		dst, _ = db.scan(dst, SlotStart(slot), lacking, filter)
		for len(dst) > wrapped && hashOf(dst[len(dst)-1].word) >= start {
			dst = dst[:len(dst)-1]
		}
	}
	return dst
}
