package store

import (
	"github.com/slotd/slotd/node/internal/data/arena"
	"github.com/slotd/slotd/slots"
)

// Find returns the entry of a key, even one that has expired.
func (db *DB) Find(key Key) Entry {
	var t *table
	if dense := db.tables.dense.Load(); dense != nil { // db.table is too large to be inlined
		t = &dense[key.Slot%slots.Count].table
	} else {
		t = db.sparseTable(key.Slot)
	}
	sp := t.segment(key.hash).span()
	if sp == 0 {
		return Entry{}
	}
	words := db.store.words(sp)
	for i := seek(words, sp, key.hash); words[i] != 0 && hashOf(words[i]) == key.hash; i++ {
		if b := db.store.block(refOf(words[i])); string(b.key()) == string(key.Name) {
			return Entry{arena.BlockOf(b), words[i], t}
		}
	}
	return Entry{}
}
