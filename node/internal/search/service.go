// Package search keeps a node's search indexes true to its keys, and answers queries for the whole cluster.
//
// The key observer only queues the names of the keys that have changed. A
// goroutine for each index applies them, and so does any query that finds some
// waiting. So no event loop waits for an index, and a query sees every earlier write.
//
// Locks are taken in this order: a permit, an index's locks, the store's gate, a slot.
//
// Definitions are part of each shard's data, and reach its replicas and files
// through the journal. Primaries pass them to each other (spread.go). The node that
// is asked a query has each slot answered by exactly one shard (gather.go).
package search

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/slotd/slotd/internal/indexdefs"
	"github.com/slotd/slotd/node/internal/cluster"
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/search/schema"
)

// Service is a node's indexes.
type Service struct {
	engine  *engine.Engine
	cluster *cluster.Cluster // nil outside cluster mode

	// indexes is replaced only while no command runs.
	indexes atomic.Pointer[[]*live]
	// permits bounds the queries that compute at once.
	permits chan *permit
	// lent is locked, except while a command that has closed the gates lets searches read the keys.
	lent sync.RWMutex

	idleWorkers chan func()
	lanes       lanes
	links       links
	cursors     cursors
	defining    sync.Mutex
	spreading   sync.Once

	ctx    context.Context
	cancel context.CancelFunc
	// running is held shared by all that reads the store.
	running    sync.RWMutex
	background sync.WaitGroup
}

// New returns the service of an engine that has yet to load its data. It starts nothing until there is an index.
func New(e *engine.Engine, c *cluster.Cluster, loops int) *Service {
	s := &Service{engine: e, cluster: c, permits: newPermits(loops), idleWorkers: make(chan func())}
	s.ctx, s.cancel = context.WithCancel(context.Background())
	s.indexes.Store(new([]*live))
	s.lent.Lock()
	e.Indexer = s
	return s
}

// Close returns once nothing of the service uses the store.
func (s *Service) Close() {
	s.cancel()
	s.running.Lock()
	defer s.running.Unlock()
	s.cursors.closeAll()
	s.background.Wait()
}

// goInBackground starts work that ends with the service's context.
func (s *Service) goInBackground(work func()) {
	if s.running.TryRLock() { // it fails only after Close has begun
		defer s.running.RUnlock()
		if s.ctx.Err() == nil {
			s.background.Go(work)
		}
	}
}

func (s *Service) find(name string) *live {
	for _, l := range *s.indexes.Load() {
		if l.entry.Name == name {
			return l
		}
	}
	return nil
}

// IndexesChanged implements engine.Indexer.
func (s *Service) IndexesChanged(c *engine.Call, loaded bool) {
	catalog := s.engine.Indexes()
	var next []*live
	for _, entry := range catalog.InUse() {
		if entry.Alias {
			continue
		}
		old := s.find(entry.Name)
		if old != nil && old.entry.Version == entry.Version && old.digest == digestOf(entry) {
			next = append(next, old)
		} else if definition, err := schema.Parse(entry.Words); err != nil {
			s.engine.Log.Warn("cannot build a search index", "index", entry.Name, "error", err)
		} else {
			next = append(next, s.start(entry, definition, loaded || old != nil || !definition.SkipInitialScan))
		}
	}
	if before := len(*s.indexes.Load()); before == 0 && len(next) > 0 {
		c.SubscribeToKeys(s)
		s.engine.Store.OnMove(s.entryMoved)
	} else if before > 0 && len(next) == 0 {
		c.UnsubscribeFromKeys(s)
		s.engine.Store.OnMove(nil)
	}
	s.install(next)
	if s.cluster != nil && !catalog.IsEmpty() {
		s.spreading.Do(func() { s.goInBackground(s.spread) })
	}
}

func digestOf(entry indexdefs.Entry) uint64 {
	return indexdefs.Catalog{}.Merge([]indexdefs.Entry{entry}).Digest()
}

func (s *Service) install(next []*live) {
	kept := map[*live]bool{}
	for _, l := range next {
		kept[l] = true
	}
	for _, l := range *s.indexes.Swap(&next) {
		if !kept[l] {
			l.retire()
		}
	}
}

// KeyChanged implements engine.KeySubscriber.
func (s *Service) KeyChanged(change engine.KeyChange, _ store.Entry) {
	if change.DB != 0 {
		return
	}
	for _, l := range *s.indexes.Load() {
		if l.schema.Covers(change.Key.Name) {
			l.note(change.Key, change.Cause == engine.ByEviction)
		}
	}
}

// entryMoved follows the vectors that indexes read in their keys.
func (s *Service) entryMoved(db int, key store.Key) {
	for _, l := range *s.indexes.Load() {
		if db == 0 && l.borrows && l.schema.Covers(key.Name) {
			l.note(key, false)
		}
	}
}

// DBReplaced implements engine.KeySubscriber.
func (s *Service) DBReplaced(change engine.DBChange) {
	if change.DB != 0 {
		return
	}
	var next []*live
	for _, l := range *s.indexes.Load() {
		next = append(next, s.start(l.entry, l.schema, true))
	}
	s.install(next)
}

// Lend runs work for a command that has closed the gates, and changes no key meanwhile.
// The work may wait for other searches, so those must be able to go on too.
func (s *Service) Lend(work func()) {
	s.lent.Unlock()
	defer s.lent.Lock()
	work()
}
