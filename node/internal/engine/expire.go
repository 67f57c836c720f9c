package engine

import (
	"time"

	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/engine/spec"
)

// find returns a key's entry, unless it has expired.
func (c *Call) find(key store.Key) store.Entry {
	e := c.DB().Find(key)
	if c.expired(e) {
		c.expire(e)
		return store.Entry{}
	}
	return e
}

func (c *Call) expired(e store.Entry) bool { return e.ExpiredAt(c.Now()) && !c.SeesExpired() }

// SeesExpired reports whether the call comes from a source that sends its own deletions.
func (c *Call) SeesExpired() bool {
	return c.Client.Replay || c.Client.ImportSource && c.Config.ImportMode
}

// expire deletes an expired key if the node may. A write, which may be about to
// replace the key, always does: one that has been admitted may change anything.
func (c *Call) expire(e store.Entry) {
	if c.flags&spec.Write != 0 || c.worker.engine.mode.Load().mayDropKeys() && !c.Config.ImportMode {
		c.worker.stats.Expired++
		c.drop(e, ByExpiry)
	}
}

// HasPassed reports whether a key that is given this expiry time should be
// deleted instead. A replica and a loading node wait to be told.
func (c *Call) HasPassed(expiresAt int64) bool {
	return expiresAt <= c.Now() && !c.Client.Replay && !c.worker.engine.IsReplica() && !c.Config.ImportMode
}

// maxGateHold is how long background work holds the gate, which whole-node commands wait for.
const maxGateHold = 500 * time.Microsecond

// expirySweep is the background search for expired keys. It goes on from where it stopped.
type expirySweep struct {
	db     int
	cursor store.Cursor
}

// sweptEnough allows a sweep a quarter of the period, and much less if few of
// the keys that it looks at have expired, as the memory to gain is then small.
func sweptEnough(spent, period time.Duration, examined, expired int) bool {
	return spent > period/4 || (spent > period/50 && expired*20 < examined)
}

func (s *expirySweep) run(w *Worker, period time.Duration) {
	var spent time.Duration
	var examined, expired int
	data := w.engine.Store
	// A run ends at the second turn from the last database to the first, so that it sees each one whole.
	for turns := 0; turns < 2; {
		if sweptEnough(spent, period, examined, expired) {
			return
		}
		started := time.Now()
		w.Do(0, func(c *Call) {
			for turns < 2 && time.Since(started) < maxGateHold {
				m := w.engine.mode.Load()
				if !m.mayDropKeys() || m.manualExpiry || c.Config.ImportMode || data.WritesThrottled() {
					turns = 2
				} else if seen, dropped, more := s.step(c); more {
					examined, expired = examined+seen, expired+dropped
				} else if s.db, s.cursor = data.NextDB(s.db+1), 0; s.db == data.Databases() {
					s.db = 0
					turns++
				}
			}
		})
		spent += time.Since(started)
	}
}

// step sweeps the database's next segment that is due, if there is one.
func (s *expirySweep) step(c *Call) (examined, expired int, more bool) {
	w := c.worker
	db := w.engine.Store.UsedDB(s.db)
	if db == nil {
		return 0, 0, false
	}
	if s.cursor = db.SeekDue(s.cursor, c.Now()); s.cursor == store.End {
		return 0, 0, false
	}
	if w.engine.protects(s.cursor.Slot()) {
		s.cursor = store.SlotStart(s.cursor.Slot() + 1)
		return 0, 0, true
	}
	c.dbIndex = s.db
	c.WithSlot(s.cursor.Slot(), func() {
		if w.engine.protects(s.cursor.Slot()) { // since the wait for the lock began
			return
		}
		w.entries, examined, s.cursor = db.Sweep(w.entries[:0], s.cursor, c.Now())
		expired = len(w.entries)
		for _, e := range w.entries {
			c.drop(e, ByExpiry)
		}
		w.stats.Expired += int64(expired)
	})
	return examined, expired, true
}
