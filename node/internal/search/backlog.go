package search

import (
	"sync"
	"sync/atomic"

	"github.com/slotd/slotd/internal/doorbell"
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/slots"
)

const (
	// Writes wait while so many changed keys are queued behind the batch that is being applied.
	maxBacklog = 8192
	stripes    = 2048
)

// backlog is the keys that have changed since an index read them. Changes are numbered.
type backlog struct {
	mu      sync.Mutex
	queue   []string
	queued  map[string]struct{}
	credit  int64 // memory that evictions in the queue are about to free
	release func()

	last, applied atomic.Uint64
	// lastIn has the last change to any of the slots of a stripe.
	lastIn [stripes]atomic.Uint64
	wake   chan struct{}
}

// batch is a backlog that is being applied.
type batch struct {
	keys   []string
	last   uint64
	credit int64
}

// note is called with the key's slot locked.
func (l *live) note(key store.Key, evicted bool) {
	b := &l.backlog
	b.mu.Lock()
	defer b.mu.Unlock()
	b.lastIn[key.Slot%stripes].Store(b.last.Add(1))
	if _, queued := b.queued[string(key.Name)]; !queued {
		name := string(key.Name)
		b.queue, b.queued[name] = append(b.queue, name), struct{}{}
	}
	if evicted { // or the eviction would go on until the index had caught up
		mean := l.meanBytes.Load()
		b.credit += mean
		l.chargeLocked(-mean)
	}
	if len(b.queue) == 1 {
		doorbell.Ring(b.wake)
	} else if len(b.queue) >= maxBacklog && b.release == nil && !l.retired.Load() {
		b.release = l.service.engine.Store.HoldWrites()
	}
}

// take empties the queue. The batch before has been applied.
func (b *backlog) take() batch {
	const maxKeptKeys = 256
	b.mu.Lock()
	defer b.mu.Unlock()
	taken := batch{b.queue, b.last.Load(), b.credit}
	if len(b.queue) > maxKeptKeys {
		b.queued = map[string]struct{}{}
	}
	clear(b.queued)
	b.queue, b.credit = nil, 0
	b.releaseLocked()
	return taken
}

func (b *backlog) releaseLocked() {
	if b.release != nil {
		b.release()
		b.release = nil
	}
}

// changedSince reports whether a key of a locked slot may have changed after a numbered change.
func (b *backlog) changedSince(slot slots.Slot, change uint64) bool {
	return b.lastIn[slot%stripes].Load() > change
}
