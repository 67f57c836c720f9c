package store

import (
	"github.com/slotd/slotd/node/internal/arena"
	"github.com/slotd/slotd/slots"
)

// Find returns the entry of a key, even one that has expired.
func (db *DB) Find(key Key) Entry {
	t := &db.tables[key.Slot%slots.Count]
	sp := t.segment(key.hash).span()
	if sp == 0 {
		return Entry{}
	}
	words := db.store.words(sp)
	for i := seek(words, sp, key.hash); words[i] != 0 && hashOf(words[i]) == key.hash; i++ {
		if b := db.store.block(refOf(words[i])); string(b.key()) == string(key.Name) {
			return Entry{b, words[i], t}
		}
	}
	return Entry{}
}

// Prefetch loads into the cache what finding the keys will read. Each lookup
// is a chain of three misses (table, segment, entry); taking the keys through
// one link at a time lets all their misses overlap.
//
// It takes no slot's lock. It may read a segment that another loop is changing
// or has freed, which the arena makes harmless: the result is a wasted hint.
func (db *DB) Prefetch(keys []Key) {
	a := db.store.arena
	for i := range keys {
		slot := keys[i].Slot % slots.Count
		arena.PrefetchValue(&db.tables[slot])
		arena.PrefetchValue(&db.store.locks[slot])
	}
	for i := range keys {
		key := &keys[i]
		if sp := db.tables[key.Slot%slots.Count].segment(key.hash).span(); sp != 0 {
			a.Prefetch(sp.ref() + arena.Ref(sp.home(key.hash)))
		}
	}
	for i := range keys {
		key := &keys[i]
		sp := db.tables[key.Slot%slots.Count].segment(key.hash).span()
		if sp == 0 {
			continue
		}
		least := uint64(key.hash) << hashShift
		for _, w := range a.Peek(sp.ref(), sp.length())[sp.home(key.hash):] {
			if w >= least || w == 0 {
				a.Prefetch(refOf(w))
				break
			}
		}
	}
}
