package store

import (
	"github.com/slotd/slotd/node/internal/data/arena"
	"github.com/slotd/slotd/slots"
)

// Prefetch loads into the cache what finding the keys will read. Each lookup
// is a chain of three misses (table, segment, entry); taking the keys through
// one link at a time lets all their misses overlap.
//
// It takes no slot's lock. It may read a segment that another loop is changing
// or has freed, which the arena makes harmless: the result is a wasted hint.
func (db *DB) Prefetch(keys []Key) {
	a := db.store.arena
	var hints arena.Hints
	for i := range keys {
		arena.AddValue(&hints, db.table(keys[i].Slot))
	}
	hints.Issue()
	for i := range keys {
		if sp := db.spanOf(&keys[i]); sp != 0 {
			hints.AddBlock(a, sp.ref()+arena.Ref(sp.home(keys[i].hash)))
		}
	}
	hints.Issue()
	for i := range keys {
		if sp := db.spanOf(&keys[i]); sp != 0 {
			words := a.Peek(sp.ref(), sp.length())
			hints.AddBlock(a, refOf(words[min(seek(words, sp, keys[i].hash), len(words)-1)]))
		}
	}
	hints.Issue()
	// The locks come last, which leaves another loop the least time to take their lines back.
	for i := range keys {
		arena.AddValue(&hints, &db.store.locks[keys[i].Slot%slots.Count])
	}
	hints.IssueForWriting()
}

func (db *DB) spanOf(key *Key) span { return db.table(key.Slot).segment(key.hash).span() }
