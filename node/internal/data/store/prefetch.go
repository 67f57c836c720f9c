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
	var hints arena.Hints
	// A sparse database is small enough to be in the cache.
	if tables := db.tables.dense.Load(); tables != nil {
		tables.prefetch(db.store.arena, &hints, keys)
	}
	// The locks come last, which leaves another loop the least time to take their lines back.
	for i := range keys {
		arena.AddValue(&hints, &db.store.locks[keys[i].Slot%slots.Count])
	}
	hints.IssueForWriting()
}

func (d *denseTables) prefetch(a *arena.Arena, hints *arena.Hints, keys []Key) {
	for i := range keys {
		arena.AddValue(hints, &d[keys[i].Slot%slots.Count])
	}
	hints.Issue()
	for i := range keys {
		if sp := d.spanOf(&keys[i]); sp != 0 {
			hints.AddBlock(a, sp.ref()+arena.Ref(sp.home(keys[i].hash)))
		}
	}
	hints.Issue()
	for i := range keys {
		if sp := d.spanOf(&keys[i]); sp != 0 {
			words := a.Peek(sp.ref(), sp.length())
			hints.AddBlock(a, refOf(words[min(seek(words, sp, keys[i].hash), len(words)-1)]))
		}
	}
	hints.Issue()
}

func (d *denseTables) spanOf(key *Key) span { return d[key.Slot%slots.Count].segment(key.hash).span() }
