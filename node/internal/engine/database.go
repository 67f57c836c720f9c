package engine

import (
	"math/rand/v2"

	"github.com/slotd/slotd/node/internal/data/journal"
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/slots"
)

// Scan visits about count keys of the call's database, from a cursor and before
// end, and returns the next cursor, which is at least end when no key is left.
// It is for ScansKeyspace commands. Expired keys count, but are not visited.
func (c *Call) Scan(cursor, end store.Cursor, count int, visit func(store.Entry)) store.Cursor {
	const maxAtOnce = 256
	w, db := c.worker, c.DB()
	for cursor = db.Seek(cursor); cursor < end && count > 0; cursor = db.Seek(cursor) {
		if w.engine.hides(cursor.Slot()) {
			cursor = store.SlotStart(cursor.Slot() + 1)
			continue
		}
		c.WithSlot(cursor.Slot(), func() {
			w.entries, cursor = db.Scan(w.entries[:0], cursor, min(count, maxAtOnce))
			count -= len(w.entries)
			for _, e := range w.entries {
				if c.expired(e) {
					c.expire(e)
				} else {
					visit(e)
				}
			}
		})
	}
	return cursor
}

// RandomKey returns a key of the call's database. It is for ScansKeyspace commands.
func (c *Call) RandomKey() (name []byte, found bool) {
	// A replica cannot delete expired keys, so if it finds only those it returns one of them.
	const maxTries, neighbours = 100, 8
	w := c.worker
	for try := 0; !found; try++ {
		sampler := store.Sampler{Except: w.engine.mode.Load().hidden}
		slot, exists := sampler.Pick(c.DB())
		if !exists {
			return nil, false
		}
		c.WithSlot(slot, func() {
			if w.entries = sampler.Sample(w.entries[:0], c.DB(), slot, neighbours); len(w.entries) == 0 {
				return
			}
			e := w.entries[rand.IntN(len(w.entries))]
			if found = !c.expired(e) || (try >= maxTries && (!w.engine.mode.Load().mayDropKeys() || c.Config.ImportMode)); found {
				name = append(c.Scratch(len(e.Name())), e.Name()...)
			} else {
				c.expire(e)
			}
		})
	}
	return name, true
}

// ReplaceDB gives a number to a database that has been loaded, or to an empty one if db is
// nil, and releases the one that had it. The call is Exclusive.
func (c *Call) ReplaceDB(index int, db *store.DB) {
	s := c.Engine().Store
	old := s.Exchange(index, db)
	if old != nil {
		keys, _ := old.Len()
		c.worker.changes += int64(keys)
	}
	cause := ByLoad
	if db == nil {
		cause = ByFlush
	}
	c.changed = true
	c.observeDB(DBChange{DB: index, Cause: cause, Old: old, New: db})
	old.Release()
}

// DetachDB empties a database that a replay is to fill again, and returns the old
// one for the caller to release or put back. Blocked clients go on waiting. The call is Exclusive.
func (c *Call) DetachDB(index int) *store.DB {
	old := c.Engine().Store.Exchange(index, nil)
	c.observeDB(DBChange{DB: index, Cause: ByLoad, Old: old, refilling: true})
	return old
}

// SwapDBs exchanges the numbers of two databases. The call is Exclusive.
func (c *Call) SwapDBs(a, b int) {
	if c.changed = true; a == b {
		return
	}
	s := c.Engine().Store
	oldA, oldB := s.UsedDB(a), s.UsedDB(b)
	s.Exchange(a, oldB)
	s.Exchange(b, oldA)
	c.worker.changes++
	c.observeDB(DBChange{DB: a, Cause: c.commandCause(), Old: oldA, New: oldB})
	c.observeDB(DBChange{DB: b, Cause: c.commandCause(), Old: oldB, New: oldA})
}

// DropSlot deletes and journals the deletion of a slot's keys, a few at a time,
// for as long as unwanted says so with the slot locked. It also stops where the
// node may not delete keys, as under a pause.
func (w *Worker) DropSlot(slot slots.Slot, unwanted func() bool) {
	const keysAtOnce = 256
	defer w.journalAs(journal.ByMove)()
	for index, db := range w.engine.Store.DBs() {
		for more := db.SlotLen(slot) > 0; more; {
			w.Do(0, func(c *Call) {
				c.dbIndex = index
				c.WithSlot(slot, func() {
					if more = w.engine.mode.Load().mayDropKeys() && unwanted(); more {
						w.entries, _ = c.DB().Scan(w.entries[:0], store.SlotStart(slot), keysAtOnce)
						for _, e := range w.entries {
							c.drop(e, ByMove)
						}
						more = len(w.entries) > 0
					}
				})
			})
		}
	}
}
