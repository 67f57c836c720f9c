package search

import (
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/slotd/slotd/internal/doorbell"
	"github.com/slotd/slotd/internal/indexdefs"
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/search/index"
	"github.com/slotd/slotd/node/internal/search/schema"
)

// keysAtOnce is how many keys one step of an update reads.
const keysAtOnce = 64

// live is an index that follows the keys of database 0. When the definition or the database is replaced, so is it.
type live struct {
	service *Service
	entry   indexdefs.Entry
	digest  uint64
	schema  *schema.Schema
	borrows bool // it may read vectors in their keys
	retired atomic.Bool

	backlog
	charged int64 // to the engine; guarded by the backlog's lock

	// updating is held from reading keys until they are in the index, so that no older reading follows a newer.
	updating sync.Mutex
	source   *index.Source
	batch    batch
	bytes    int64
	// cursor is how far the first scan has come, and scanned how many keys it has passed.
	cursor, scanned    atomic.Uint64
	nextDue, meanBytes atomic.Int64

	indexMu     sync.RWMutex
	index       *index.Index
	failures    []int // by field
	lastFailure []index.Failure
	lastField   int
	uses        [dialects]atomic.Int64
}

// start is called while no command runs.
func (s *Service) start(entry indexdefs.Entry, definition *schema.Schema, scan bool) *live {
	l := &live{
		service: s, entry: entry, digest: digestOf(entry), schema: definition, index: index.New(definition),
		source:   index.NewSource(definition, &s.engine.Config.Get().Limits),
		borrows:  !definition.JSON && slices.ContainsFunc(definition.Fields, func(f *schema.Field) bool { return f.Type == schema.Vector }),
		failures: make([]int, len(definition.Fields)), lastFailure: make([]index.Failure, len(definition.Fields)),
	}
	l.queued, l.wake = map[string]struct{}{}, make(chan struct{}, 1)
	l.nextDue.Store(math.MaxInt64)
	if db := s.engine.Store.UsedDB(0); !scan || db == nil || db.IsEmpty() {
		l.cursor.Store(uint64(store.End))
	}
	s.goInBackground(l.maintain)
	return l
}

func (l *live) retire() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.chargeLocked(-l.charged)
	l.retired.Store(true)
	l.releaseLocked()
	doorbell.Ring(l.wake)
}

func (l *live) chargeLocked(bytes int64) {
	if !l.retired.Load() {
		l.charged += bytes
		l.service.engine.IndexBytes.Add(bytes)
	}
}

func (l *live) isScanning() bool { return l.cursor.Load() < uint64(store.End) }

// maintain applies the changes, scans the older keys and builds the graphs.
func (l *live) maintain() {
	defer l.retire()
	a := l.newAccess(nil)
	for a.check() == nil {
		behind := l.applied.Load() < l.last.Load() || l.isScanning()
		if behind {
			l.update(a)
		}
		if built := l.build(a); !built && !behind {
			select {
			case <-l.wake:
			case <-l.service.ctx.Done():
			}
		}
	}
}

func (l *live) build(a *access) (worked bool) {
	l.indexMu.RLock()
	worked = l.index.HasWork()
	l.indexMu.RUnlock()
	if worked {
		l.indexMu.Lock()
		defer l.indexMu.Unlock()
		defer a.leave()
		_ = l.index.Build(a) // the index has been retired, which check finds too
	}
	return worked
}

// catchUp returns when the index has all earlier changes and, if whole, the keys from before it was made.
func (l *live) catchUp(a *access, whole bool) error {
	for wanted := l.last.Load(); l.applied.Load() < wanted || l.nextDue.Load() < a.now || whole && l.isScanning(); {
		if err := a.check(); err != nil {
			return err
		}
		l.update(a)
		a.takeTurns()
	}
	return a.check()
}

// update takes one step.
func (l *live) update(a *access) {
	l.updating.Lock()
	defer l.updating.Unlock()
	if len(l.batch.keys) == 0 {
		l.batch = l.take()
	}
	now := max(a.now, l.service.engine.Clock().Now().UnixMilli())
	n := min(len(l.batch.keys), keysAtOnce)
	keys := l.batch.keys[:n:n]
	credit := l.batch.credit * int64(n) / int64(max(len(l.batch.keys), 1))
	l.batch.keys, l.batch.credit = l.batch.keys[n:], l.batch.credit-credit
	if l.nextDue.Load() < now {
		l.indexMu.RLock()
		keys = append(keys, l.index.Overdue(now, keysAtOnce)...)
		l.indexMu.RUnlock()
	}
	keys, cursor := l.scan(a, keys)
	docs := make([]*index.Document, len(keys))
	for i, name := range keys {
		a.withKey(name, func(key store.Key, e store.Entry) {
			if l.source.Open(e, now) {
				docs[i] = l.source.Document(name, key.Slot, true)
			}
		})
	}
	a.leave()
	l.apply(keys, docs, credit)
	if l.cursor.Store(uint64(cursor)); len(l.batch.keys) == 0 {
		l.applied.Store(l.batch.last)
	}
}

// scan appends some of the keys that were there before the index.
func (l *live) scan(a *access, keys []string) (_ []string, cursor store.Cursor) {
	if !l.isScanning() {
		return keys, store.End
	}
	a.enter()
	db := l.service.engine.Store.DB(0)
	var entries []store.Entry
	cursor = db.Seek(store.Cursor(l.cursor.Load()))
	for passed := 0; cursor < store.End && passed < keysAtOnce; cursor = db.Seek(cursor) {
		slot := cursor.Slot()
		a.Lock(slot)
		entries, cursor = db.Scan(entries[:0], cursor, keysAtOnce)
		for _, e := range entries {
			if l.schema.Covers(e.Name()) {
				keys = append(keys, string(e.Name()))
			}
		}
		a.Unlock(slot)
		passed += len(entries)
		l.scanned.Add(uint64(len(entries)))
	}
	return keys, cursor
}

func (l *live) apply(keys []string, docs []*index.Document, credit int64) {
	l.indexMu.Lock()
	for i, d := range docs {
		if d == nil {
			l.index.Delete(keys[i])
			continue
		}
		if l.index.Put(d); d.Failure != nil {
			l.lastField = d.Failure.Field
			l.failures[l.lastField]++
			l.lastFailure[l.lastField] = *d.Failure
		}
	}
	stats := l.index.Stats()
	l.nextDue.Store(l.index.NextDue())
	l.indexMu.Unlock()
	if stats.Vectors > 0 {
		doorbell.Ring(l.wake) // a query may have done this in the builder's place
	}

	l.meanBytes.Store(int64(stats.Bytes / max(stats.Documents, 1)))
	l.mu.Lock()
	defer l.mu.Unlock()
	l.chargeLocked(int64(stats.Bytes) - l.bytes + credit)
	l.bytes = int64(stats.Bytes)
}
