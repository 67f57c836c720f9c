package store

import (
	"iter"
	"math/bits"
	"math/rand/v2"
	"sync/atomic"

	"github.com/slotd/slotd/slots"
)

// slotFlags is a set of slots that can be read without locks. Nil is an empty one.
type slotFlags [slots.Count / 64]atomic.Uint64

func (f *slotFlags) set(slot slots.Slot, on bool) {
	if on {
		f[slot/64].Or(1 << (slot % 64))
	} else {
		f[slot/64].And(^(uint64(1) << (slot % 64)))
	}
}

// next returns the lowest slot in the set that is at least from.
func (f *slotFlags) next(from int) (_ slots.Slot, found bool) {
	if f == nil {
		return 0, false
	}
	slot, found := nextBit(f[:], from)
	return slots.Slot(slot), found
}

func nextBit(words []atomic.Uint64, from int) (_ int, found bool) {
	mask := ^uint64(0) << (from % 64)
	for i := from / 64; i < len(words); i++ {
		if word := words[i].Load() & mask; word != 0 {
			return i*64 + bits.TrailingZeros64(word), true
		}
		mask = ^uint64(0)
	}
	return 0, false
}

func (f *slotFlags) all() iter.Seq[slots.Slot] {
	return func(yield func(slots.Slot) bool) {
		for slot, found := f.next(0); found && yield(slot); {
			slot, found = f.next(int(slot) + 1)
		}
	}
}

// random returns any of the set's slots, of which there are about size. It may fail if there are fewer.
func (f *slotFlags) random(size int) (_ slots.Slot, found bool) {
	const guesses = 16
	for i := 0; i < guesses && size >= slots.Count/4; i++ {
		if slot := rand.N(noSlot); f[slot/64].Load()>>(slot%64)&1 != 0 {
			return slot, true
		}
	}
	skip := rand.IntN(size)
	for i := range f {
		word := f[i].Load()
		if n := bits.OnesCount64(word); skip >= n {
			skip -= n
			continue
		}
		for range skip {
			word &= word - 1
		}
		return slots.Slot(i*64 + bits.TrailingZeros64(word)), true
	}
	return 0, false
}
