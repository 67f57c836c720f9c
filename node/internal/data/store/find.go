package store

import (
	"github.com/slotd/slotd/node/internal/data/arena"
)

// Find returns the entry of a key, even one that has expired.
func (db *DB) Find(key Key) Entry {
	t := db.table(key.Slot)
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
