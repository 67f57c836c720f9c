package tracking

import (
	"sync"

	"github.com/slotd/slotd/slots"
)

const (
	shardCount = 256
	// A key counts once more for each nameUnit bytes of its name, so that the limit bounds memory.
	nameUnit = 256
	// extraEvictions is how much further than its own key a read brings a table that is over its limit.
	extraEvictions = 16
)

type shard struct {
	mu   sync.Mutex
	keys map[string]*readers
}

func (t *Table) shardOf(slot slots.Slot) *shard { return &t.shards[slot%shardCount] }

func weigh(name string) int64 { return 1 + int64(len(name)/nameUnit) }

// Remember notes that a member has read a key. It keeps the table within limit,
// unless that is zero, by invalidating others.
func (t *Table) Remember(m *Member, slot slots.Slot, name []byte, limit int) {
	s := t.shardOf(slot)
	s.mu.Lock()
	r := s.keys[string(name)]
	if r == nil {
		if s.keys == nil {
			s.keys = map[string]*readers{}
		}
		r = &readers{name: [1]string{string(name)}, slot: slot}
		s.keys[r.name[0]] = r
		t.keys.Add(1)
		t.weight.Add(weigh(r.name[0]))
	}
	if grown := r.add(m); grown != 0 {
		t.items.Add(int64(grown))
	}
	s.mu.Unlock()
	t.evict(limit, weigh(r.name[0])+extraEvictions)
}

// Invalidate tells those who have read a key that it has changed, and forgets
// them. by is nil unless a member made the change.
func (t *Table) Invalidate(slot slots.Slot, name []byte, by *Member) {
	s := t.shardOf(slot)
	s.mu.Lock()
	r := s.keys[string(name)]
	if r != nil {
		t.forgetLocked(s, r)
	}
	s.mu.Unlock()
	if r != nil {
		r.invalidate(by)
	}
}

// InvalidateSlots invalidates every key of some slots. A member with prefixes
// may have cached any of them, and is told that anything may have changed.
func (t *Table) InvalidateSlots(set *slots.Set) {
	for i := range t.shards {
		s := &t.shards[i]
		var gone []*readers
		s.mu.Lock()
		for _, r := range s.keys {
			if set.Has(r.slot) {
				t.forgetLocked(s, r)
				gone = append(gone, r)
			}
		}
		s.mu.Unlock()
		for _, r := range gone {
			r.invalidate(nil)
		}
	}
	t.mu.RLock()
	defer t.mu.RUnlock()
	for m := range t.members {
		if len(m.prefixes) > 0 {
			m.invalidate(nil)
		}
	}
}

// Tidy does a bounded share of what no read will: it follows a limit that has
// been lowered, and frees a table that nobody uses.
func (t *Table) Tidy(limit int) {
	const evictionsAtOnce = 10_000
	for i := 0; i < shardCount && !t.Active() && t.keys.Load() > 0; i++ {
		if t.mu.RLock(); len(t.members) == 0 { // and none can join meanwhile
			t.clearShard(&t.shards[i])
		}
		t.mu.RUnlock()
	}
	t.evict(limit, evictionsAtOnce)
}

// evict invalidates keys, from each shard in turn, until the table is within limit or has lost most.
func (t *Table) evict(limit int, most int64) {
	for limit > 0 && most > 0 && t.weight.Load() > int64(limit) {
		s := &t.shards[t.nextVictim.Add(1)%shardCount]
		var victim *readers
		s.mu.Lock()
		for _, victim = range s.keys { // a map's order is random
			t.forgetLocked(s, victim)
			break
		}
		s.mu.Unlock()
		if victim != nil {
			most -= weigh(victim.name[0])
			victim.invalidate(nil)
		}
	}
}

func (t *Table) forgetLocked(s *shard, r *readers) {
	if delete(s.keys, r.name[0]); len(s.keys) == 0 {
		s.keys = nil // a map never shrinks
	}
	t.keys.Add(-1)
	t.items.Add(-int64(len(r.members)))
	t.weight.Add(-weigh(r.name[0]))
}

func (t *Table) clearShard(s *shard) {
	s.mu.Lock()
	defer s.mu.Unlock()
	var items, weight int64
	for name, r := range s.keys {
		items, weight = items+int64(len(r.members)), weight+weigh(name)
	}
	t.keys.Add(-int64(len(s.keys)))
	t.items.Add(-items)
	t.weight.Add(-weight)
	s.keys = nil
}
