package engine

import (
	"math"
	"time"

	"github.com/slotd/slotd/node/internal/data/store"
)

// fieldSweep is the background search for expired fields.
type fieldSweep struct {
	db   int
	last store.Cursor
}

// run takes a quarter of the period at most.
func (s *fieldSweep) run(w *Worker, period time.Duration) {
	data := w.engine.Store
	for started, turns := time.Now(), 0; turns < 2 && time.Since(started) < period/4; {
		w.Do(0, func(c *Call) {
			for entered := time.Now(); turns < 2 && time.Since(entered) < maxGateHold; {
				if m := w.engine.mode.Load(); !m.mayDropKeys() || m.manualExpiry || c.Config.ImportMode || data.WritesThrottled() {
					turns = 2
				} else if !s.step(c, period) {
					if s.db = data.NextDB(s.db + 1); s.db == data.Databases() {
						s.db = 0
						turns++
					}
				}
			}
		})
	}
	s.db = data.NextDB(s.db+1) % data.Databases() // a busy database must not starve the others
}

// ExpireFields deletes all the expired fields in the call's database, if the node may. The call is Exclusive.
func (c *Call) ExpireFields() {
	sweep := fieldSweep{db: c.dbIndex}
	for more := c.worker.engine.mode.Load().mayDropKeys() && !c.Config.ImportMode; more; {
		more = sweep.step(c, time.Millisecond)
	}
}

// step deals with one place that is due, and reports whether the database had any.
func (s *fieldSweep) step(c *Call, period time.Duration) bool {
	w := c.worker
	db := w.engine.Store.UsedDB(s.db)
	if db == nil {
		return false
	}
	place, found := db.NextDueFields(s.last, c.Now())
	if !found {
		return false
	}
	s.last, c.dbIndex = place, s.db
	swept := false
	if !w.engine.protects(place.Slot()) {
		c.WithSlot(place.Slot(), func() {
			if swept = !w.engine.protects(place.Slot()); swept { // since the wait for the lock began
				db.PostponeFields(place, c.sweepFields(place))
			}
		})
	}
	if !swept {
		db.PostponeFields(place, c.Now()+period.Milliseconds())
	}
	return true
}

// sweepFields returns when the place is next due.
func (c *Call) sweepFields(place store.Cursor) (due int64) {
	w := c.worker
	due = math.MaxInt64
	w.entries = c.DB().ExpiringHashesAt(w.entries[:0], place)
	for _, e := range w.entries {
		if c.expired(e) {
			w.stats.Expired++
			c.drop(e, ByExpiry)
		} else if e = c.dropFields(e, c.expiredFields(e)); e.Exists() && e.HasExpiringFields() {
			due = min(due, e.Value().FirstExpiry())
		}
	}
	return due
}
