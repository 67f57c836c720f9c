// Package tracking remembers which clients may have cached which keys, and
// tells them when those change.
//
// The caller orders Remember and Invalidate for one key, as the key's lock does.
// Beyond that everything is safe for concurrent use. No key is forgotten without
// telling those who read it.
package tracking

import (
	"maps"
	"slices"
	"sync"
	"sync/atomic"
)

// Cache is where a member's invalidations go.
type Cache interface {
	// Invalidate names keys that may have changed, or is given nil for all. It
	// is called from any goroutine, and must not block, keep keys or call the Table.
	Invalidate(keys []string)
}

// Member is a client that has tracking on.
type Member struct {
	// NoLoop spares the member the changes that it makes itself.
	NoLoop atomic.Bool

	cache    atomic.Pointer[Cache] // nil once it has left
	prefixes []string              // guarded by the Table's mu
}

func (m *Member) invalidate(keys []string) {
	if cache := m.cache.Load(); cache != nil {
		(*cache).Invalidate(keys)
	}
}

func (m *Member) wants(by *Member) bool { return m != by || !m.NoLoop.Load() }

// Table is a node's tracking. Its zero value is ready for use.
type Table struct {
	memberCount, prefixCount atomic.Int64

	mu       sync.RWMutex
	members  map[*Member]struct{}
	prefixes prefixIndex

	shards [shardCount]shard
	// weight is what counts against the limit.
	keys, items, weight atomic.Int64
	nextVictim          atomic.Uint32
}

// Active reports whether there is a member. If not, a change need not be reported.
func (t *Table) Active() bool { return t.memberCount.Load() > 0 }

// Join adds a member, which must Leave.
func (t *Table) Join(cache Cache) *Member {
	m := new(Member)
	m.cache.Store(&cache)
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.members == nil {
		t.members = map[*Member]struct{}{}
	}
	t.members[m] = struct{}{}
	t.memberCount.Add(1)
	return m
}

// Leave removes a member. Its keys are forgotten in time.
func (t *Table) Leave(m *Member) {
	m.cache.Store(nil)
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, prefix := range m.prefixes {
		t.prefixes.remove(prefix, m)
	}
	m.prefixes = nil
	delete(t.members, m)
	t.prefixCount.Store(int64(len(t.prefixes.members)))
	t.memberCount.Add(-1)
}

// InvalidateAll tells every member that anything may have changed.
func (t *Table) InvalidateAll() {
	// Forgetting comes first, so that whatever is forgotten was read before the message.
	for i := range t.shards {
		t.clearShard(&t.shards[i])
	}
	t.mu.RLock()
	members := slices.Collect(maps.Keys(t.members))
	t.mu.RUnlock()
	for _, m := range members {
		m.invalidate(nil)
	}
}

// Stats are the sizes that INFO shows. An item is one member's interest in one key.
type Stats struct{ Members, Keys, Items, Prefixes int64 }

// Stats returns the table's sizes.
func (t *Table) Stats() Stats {
	return Stats{t.memberCount.Load(), t.keys.Load(), t.items.Load(), t.prefixCount.Load()}
}
