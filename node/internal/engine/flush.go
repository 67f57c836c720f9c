package engine

import (
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/slots"
)

// Saver saves snapshots.
type Saver interface {
	// SaveAfterFlush keeps a restart from bringing back data that is gone as a whole. It does not block.
	SaveAfterFlush()
}

// FlushAll empties every database. The call is Exclusive.
func (c *Call) FlushAll() error {
	e := c.Engine()
	err := c.Flush(0, e.Store.Databases())
	if err == nil {
		e.saver.SaveAfterFlush()
	}
	return err
}

// KeptByFlush returns the slots whose keys must outlast a flush or a reload, or the
// Error that refuses one.
func (e *Engine) KeptByFlush() (slots.Set, error) {
	if e.Router == nil {
		return slots.Set{}, nil
	}
	return e.Router.RouteFlush()
}

// Flush empties the databases from first to before end. The call is Exclusive.
func (c *Call) Flush(first, end int) error {
	if !c.Client.Replay {
		kept, err := c.Engine().KeptByFlush()
		if err != nil {
			return err
		}
		c.noteFlush(first, end)
		if !kept.IsEmpty() {
			for db := range c.Engine().Store.DBs() {
				if db >= first && db < end {
					c.InDB(db, func() { c.flushExcept(&kept) })
				}
			}
			return nil
		}
	}
	// The first is replaced even if it is unused, so that the flush is journaled and reported.
	for db := first; db < end; db = c.Engine().Store.NextDB(db + 1) {
		c.ReplaceDB(db, nil)
	}
	return nil
}

// noteFlush says in the log who has emptied the databases, and when.
func (c *Call) noteFlush(first, end int) {
	e, keys := c.Engine(), 0
	for index, db := range e.Store.DBs() {
		if first <= index && index < end {
			held, _ := db.Len()
			keys += held
		}
	}
	command := "FLUSHALL"
	if c.cmd.FullName() == "flushdb" {
		command = "FLUSHDB"
	}
	e.Log.Warn("a client has flushed the keys", "command", command, "db", c.dbIndex, "keys", keys,
		"id", c.Client.ID, "addr", c.Client.Addr, "name", c.Client.Name, "user", c.Client.User().Name())
	c.worker.effects.flushes = c.Journaling()
}

// flushExcept journals deletions, as a flush would take the kept keys from the
// replicas and the AOF.
func (c *Call) flushExcept(kept *slots.Set) {
	const keysAtOnce = 256
	w, db := c.worker, c.DB()
	var names [][]byte
	for slot := range slots.Slot(slots.Count) {
		for !kept.Has(slot) && db.SlotLen(slot) > 0 {
			w.entries, _ = db.Scan(w.entries[:0], store.SlotStart(slot), keysAtOnce)
			names = names[:0]
			for _, e := range w.entries {
				names = append(names, e.Name())
			}
			c.Propagate("DEL", names...)
			for _, e := range w.entries {
				c.dropUnjournaled(e, ByFlush)
			}
		}
	}
	c.invalidateAll()
}
