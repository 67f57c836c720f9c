package engine

import (
	"sync"
	"time"

	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/data/types"
)

// localExpiries remembers the keys and fields to which a client of a writable replica has given
// an expiry. The primary does not know of them, so the replica must delete them itself.
// It holds one name for each, until a sweep finds it gone or changed.
type localExpiries struct {
	mu   sync.Mutex // taken after a slot's lock
	byDB map[*store.DB]*localKeys
}

type localKeys struct {
	expiresAt map[localName]int64
	queue     []localName // each name once, in the order of the sweep
}

type localName struct {
	key, field string
	isField    bool
}

// noteExpiry follows a command's giving a key an expiry time.
func (c *Call) noteExpiry(name []byte, expiresAt int64) {
	if e := c.worker.engine; e.IsReplica() && !c.Client.Replay {
		e.localExpiries.add(c.DB(), localName{key: string(name)}, expiresAt)
	}
}

func (c *Call) noteFieldExpiry(name, field []byte, expiresAt int64) {
	if e := c.worker.engine; e.IsReplica() && !c.Client.Replay {
		e.localExpiries.add(c.DB(), localName{string(name), string(field), true}, expiresAt)
	}
}

// noteFieldExpiries follows a command's storing a whole hash.
func (c *Call) noteFieldExpiries(name []byte, value types.Value) {
	if c.worker.engine.IsReplica() && !c.Client.Replay && value.FirstExpiry() != store.NoExpiry {
		for field, expiresAt := range c.Hash(value).Expiring() {
			c.noteFieldExpiry(name, field, expiresAt)
		}
	}
}

// localExpiry returns when an entry, or its field that is named, expires.
func (c *Call) localExpiry(e store.Entry, name localName) int64 {
	switch {
	case !e.Exists() || name.isField && !e.HasExpiringFields():
		return store.NoExpiry
	case name.isField:
		return c.inspectHash(e).ExpiresAt([]byte(name.field))
	}
	return e.ExpiresAt()
}

func (l *localExpiries) add(db *store.DB, name localName, expiresAt int64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.byDB == nil {
		l.byDB = map[*store.DB]*localKeys{}
	}
	keys := l.byDB[db]
	if keys == nil {
		keys = &localKeys{expiresAt: map[localName]int64{}}
		l.byDB[db] = keys
	}
	if _, known := keys.expiresAt[name]; !known {
		keys.queue = append(keys.queue, name)
	}
	keys.expiresAt[name] = expiresAt
}

// LocalExpiries returns how many keys this replica has given an expiry time of its own.
func (e *Engine) LocalExpiries() (n int) {
	e.localExpiries.mu.Lock()
	defer e.localExpiries.mu.Unlock()
	for _, keys := range e.localExpiries.byDB {
		n += len(keys.expiresAt)
	}
	return n
}

// prune forgets the databases that have lost their numbers, and everything on a primary,
// whose sweep finds any key. It returns the length of each remaining queue. The caller is inside the gate.
func (l *localExpiries) prune(e *Engine) (queued map[int]int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	old := l.byDB
	if l.byDB = nil; len(old) == 0 || !e.IsReplica() {
		return nil
	}
	l.byDB, queued = map[*store.DB]*localKeys{}, map[int]int{}
	for index, db := range e.Store.DBs() {
		if keys := old[db]; keys != nil && len(keys.queue) > 0 {
			l.byDB[db], queued[index] = keys, len(keys.queue)
		}
	}
	return queued
}

// sweep looks at each key once at most, within the limits of time that expirySweep has.
func (l *localExpiries) sweep(w *Worker, period time.Duration) {
	var queued map[int]int
	w.Do(0, func(*Call) { queued = l.prune(w.engine) })
	started, examined, forgotten := time.Now(), 0, 0
	for index, left := range queued {
		for left > 0 {
			if sweptEnough(time.Since(started), period, examined, forgotten) {
				return
			}
			w.Do(0, func(c *Call) {
				c.dbIndex = index
				for entered := time.Now(); left > 0 && time.Since(entered) < maxGateHold; left-- {
					if examined++; l.step(c) {
						forgotten++
					}
				}
			})
		}
	}
}

// step deals with the first key in the queue of the call's database, and reports whether it has left the queue.
func (l *localExpiries) step(c *Call) (forgotten bool) {
	e := c.worker.engine
	l.mu.Lock()
	keys := l.byDB[c.DB()]
	if keys == nil || len(keys.queue) == 0 {
		l.mu.Unlock()
		return false
	}
	name := keys.queue[0]
	keys.queue[0], keys.queue = localName{}, keys.queue[1:]
	l.mu.Unlock()

	key := e.Store.Key([]byte(name.key))
	c.WithSlot(key.Slot, func() {
		m, entry := e.mode.Load(), c.DB().Find(key)
		mayDrop := m.mayDropLocalKeys() && !m.manualExpiry && !e.protects(key.Slot) && !e.Store.WritesThrottled()
		expiresAt := c.localExpiry(entry, name)
		l.mu.Lock()
		// Under another expiry time, the key is one that the primary has written since.
		local := expiresAt == keys.expiresAt[name]
		if forgotten = !local || mayDrop && c.Now() > expiresAt; forgotten {
			delete(keys.expiresAt, name)
		} else {
			keys.queue = append(keys.queue, name)
		}
		l.mu.Unlock()
		if forgotten && local && name.isField {
			c.dropFields(entry, [][]byte{[]byte(name.field)})
		} else if forgotten && local {
			c.worker.stats.Expired++
			c.drop(entry, ByExpiry)
		}
	})
	return forgotten
}

func (m *mode) mayDropLocalKeys() bool { return !m.paused() && m.refusals[LoadingData] == nil }
