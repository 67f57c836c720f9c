package store

import (
	"math/bits"
	"sync/atomic"

	"github.com/slotd/slotd/slots"
)

// keyClass is which keys a count is of.
type keyClass int

const (
	allKeys keyClass = iota
	expiringKeys
	keyClasses
)

// tally is what one event loop has added to a database's counts, or all other workers
// together. It has two cache lines to itself, so writes on different loops do not contend.
type tally struct {
	keys [keyClasses]atomic.Int64
	// expiryTicks is the sum of the expiry times. It wraps, which does no harm until the times
	// that are left add up to four billion years.
	expiryTicks atomic.Int64
	slots       [keyClasses][levels]atomic.Int32 // how many are in each level
}

func expiryTicks(at int64) int64 { return min(at, 1<<43) / expiryTickMillis }

const expiryTickMillis = 16

// count notes that a table has one key more or less of a class.
func (w *Worker) count(db *DB, t *table, class keyClass, change int32) {
	tally := &db.tallies[w.index]
	tally.keys[class].Add(int64(change))
	lower := t.counts[class].Add(uint32(change))
	if change > 0 {
		lower--
	}
	if level := bits.Len32(lower) / 2; level < levels && lower == levelFloor(level) {
		db.slots[class].level(level).set(t.slot(), change > 0)
		tally.slots[class][level].Add(change)
	}
}

// countExpiry notes that the expiry of a key, which is in its table, has changed.
func (w *Worker) countExpiry(db *DB, t *table, hash uint32, from, to int64) {
	if change := expiryTicks(to) - expiryTicks(from); change != 0 {
		db.tallies[w.index].expiryTicks.Add(change)
	}
	if to == NoExpiry {
		w.count(db, t, expiringKeys, -1)
		return
	}
	if from == NoExpiry {
		w.count(db, t, expiringKeys, 1)
	}
	t.segment(hash).noteExpiry(to)
	db.noteDue(t.slot(), to)
}

func (db *DB) total(class keyClass) int {
	var keys int64
	for i := range db.tallies {
		keys += db.tallies[i].keys[class].Load()
	}
	return int(max(keys, 0)) // a key may have come and gone between two loads
}

// Len returns the number of keys, and how many of them have an expiry. It needs no lock.
func (db *DB) Len() (keys, expiring int) {
	keys = db.total(allKeys)
	return keys, min(db.total(expiringKeys), keys)
}

// LenWithout returns the number of keys outside a set of slots, which may be nil. With a set it
// adds up the other slots, since a subtraction would waver while keys arrive in the set.
func (db *DB) LenWithout(except *slots.Set) (keys int) {
	if except == nil {
		return db.total(allKeys)
	}
	for slot := range db.occupied().all() {
		if !except.Has(slot) {
			keys += db.SlotLen(slot)
		}
	}
	return keys
}

// SlotLen returns the number of keys in a slot. It needs no lock.
func (db *DB) SlotLen(slot slots.Slot) int { return db.table(slot).len() }

// IsEmpty reports whether the database has no keys.
func (db *DB) IsEmpty() bool {
	_, found := db.occupied().next(0)
	return !found
}

// AverageTTL returns how many milliseconds the keys that expire have left, on average. It needs no lock.
func (db *DB) AverageTTL(now int64) int64 {
	var keys, left int64
	for i := range db.tallies {
		tally := &db.tallies[i]
		n := tally.keys[expiringKeys].Load()
		keys, left = keys+n, left+tally.expiryTicks.Load()-n*expiryTicks(now)
	}
	if keys <= 0 {
		return 0
	}
	return max((left/keys-1)*expiryTickMillis, 0) // rounded down, so never above a TTL that was given
}
