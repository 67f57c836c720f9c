package store

import (
	"slices"

	"github.com/slotd/slotd/node/internal/data/arena"
	"github.com/slotd/slotd/slots"
)

// Cursor is a place in the order of slot, then hash. A key never changes its
// place, so a walk meets each key that is present throughout exactly once.
type Cursor uint64

// End is the cursor past every key.
const End = Cursor(slots.Count) << hashBits

// SlotStart returns the cursor before the first key of a slot.
func SlotStart(slot slots.Slot) Cursor { return Cursor(slot) << hashBits }

// Slot returns the slot that the cursor is in, which is slots.Count for End.
func (c Cursor) Slot() slots.Slot { return slots.Slot(c >> hashBits) }

func (c Cursor) hash() uint32 { return uint32(c % hashLimit) }

// at returns the cursor at a hash of c's slot. At hashLimit that is the next slot.
func (c Cursor) at(hash uint32) Cursor { return SlotStart(c.Slot()) + Cursor(hash) }

// Seek moves a cursor on to the first slot that has keys, or to End. It needs no lock.
func (db *DB) Seek(from Cursor) Cursor { return db.occupied().seek(from) }

func (f *slotFlags) seek(from Cursor) Cursor {
	slot, found := f.next(int(min(from, End).Slot()))
	if !found {
		return End
	}
	return max(from, SlotStart(slot))
}

// Scan appends about limit entries of one slot, which the caller has locked,
// and returns the cursor after them. The caller may write to or delete each.
func (db *DB) Scan(dst []Entry, from Cursor, limit int) (_ []Entry, next Cursor) {
	return db.scan(dst, from, limit, anyWord)
}

// wordFilter is the bits that a word must have for a walk to stop at it.
type wordFilter = word

const (
	anyWord      wordFilter = 0
	expiringWord wordFilter = expiringBit
)

func (db *DB) scan(dst []Entry, from Cursor, limit int, filter wordFilter) (_ []Entry, next Cursor) {
	t := db.table(from.Slot())
	first, hash := len(dst), from.hash()
	if t.len() == 0 {
		return dst, from.at(hashLimit)
	}
	for hash < hashLimit && len(dst)-first < limit {
		seg := t.segment(hash)
		sp := seg.span()
		words := db.store.words(sp)
		if words = words[seek(words, sp, hash):]; filter == expiringWord && seg.due.Load() == never {
			words = nil
		}
		hash = sp.end(hash)
		for _, w := range words {
			if w == 0 || w&filter != filter {
				continue
			}
			// A cursor cannot stand between entries of equal hash.
			if len(dst)-first >= limit && hashOf(w) != hashOf(dst[len(dst)-1].word) {
				hash = hashOf(w)
				break
			}
			dst = append(dst, Entry{word: w, table: t})
		}
	}
	db.load(dst[first:])
	return dst, from.at(hash)
}

// appendEntries appends all of a segment's entries that pass the filter.
func (db *DB) appendEntries(dst []Entry, t *table, seg *segment, filter wordFilter) []Entry {
	first := len(dst)
	for _, w := range db.store.words(seg.span()) {
		if w != 0 && w&filter == filter {
			dst = append(dst, Entry{word: w, table: t})
		}
	}
	db.load(dst[first:])
	return dst
}

// load fills in the blocks of entries that have only their words.
func (db *DB) load(entries []Entry) {
	const atOnce = 32
	var hints arena.Hints
	for some := range slices.Chunk(entries, atOnce) {
		for _, e := range some {
			hints.AddBlock(db.store.arena, refOf(e.word))
		}
		hints.Issue()
		for i := range some {
			some[i].bytes = arena.BlockOf(db.store.block(refOf(some[i].word)))
		}
	}
}
