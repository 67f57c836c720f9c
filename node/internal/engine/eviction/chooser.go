// Package eviction chooses the keys to delete when memory is over maxmemory, and
// keeps in each entry the record of use that the choice rests on.
package eviction

import (
	"math"
	"math/rand/v2"
	"slices"
	"sort"
	"time"

	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/slots"
)

const (
	// poolSize is how many good candidates are remembered from one eviction to the next.
	poolSize = 16
	// The databases' weights are renewed after a time, or once a share of the keys
	// has been evicted.
	recountPeriod = 100 * time.Millisecond
	recountShare  = 16
	// maxPooledName keeps a huge key's name from staying in the pool.
	maxPooledName = 1 << 10
)

// Keyspace is the worker that evicts. It holds no slot's lock at the start.
type Keyspace interface {
	// Protected returns the slots whose keys must not be evicted, or nil for none.
	Protected() *slots.Set
	// Lock takes one slot's lock until Unlock.
	Lock(slot slots.Slot)
	Unlock()
	// Evict deletes a key of the locked slot.
	Evict(db int, e store.Entry)
}

// Chooser samples a few keys for each eviction, as Redis does, and keeps the best
// that it has seen in a pool. The zero value is ready. It is not safe for concurrent use.
type Chooser struct {
	policy  config.EvictionPolicy
	sampler store.Sampler
	dbs     []weightedDB  // those that have keys to evict
	counted time.Duration // when dbs was filled
	quota   int           // evictions left until it is filled again
	pool    []candidate   // the best last
	sampled []store.Entry
}

// weightedDB is a database, with the keys in it and in all before it.
type weightedDB struct{ index, total int }

type candidate struct {
	score  int64
	db     int
	name   []byte
	access uint32 // a key that has been used since it was sampled is no longer a candidate
}

// EvictOne evicts a key, and reports false if the policy allows none. now is in
// Unix milliseconds, and uptime is the same moment on a monotonic clock.
func (c *Chooser) EvictOne(s *store.Store, cfg *config.Config, now int64, uptime time.Duration, keys Keyspace) bool {
	if cfg.MaxMemoryPolicy != c.policy {
		c.policy, c.pool, c.quota = cfg.MaxMemoryPolicy, nil, 0
	}
	if c.quota--; c.quota < 0 || uptime-c.counted > recountPeriod {
		c.recount(s, keys.Protected(), uptime)
	}
	for misses := 0; ; misses++ {
		if misses%8 == 7 || len(c.dbs) == 0 {
			if c.recount(s, keys.Protected(), uptime); len(c.dbs) == 0 {
				return false
			}
		}
		c.sample(s, cfg, now, keys)
		for len(c.pool) > 0 {
			best := c.pool[len(c.pool)-1]
			if c.pool = c.pool[:len(c.pool)-1]; c.evict(s, best, keys) {
				return true
			}
		}
	}
}

func (c *Chooser) recount(s *store.Store, protected *slots.Set, uptime time.Duration) {
	c.counted, c.dbs = uptime, c.dbs[:0]
	c.sampler = store.Sampler{ExpiringOnly: c.policy.Volatile(), Except: protected}
	total := 0
	for index, db := range s.DBs() {
		if keys := c.sampler.Len(db); keys > 0 {
			if _, found := c.sampler.Pick(db); found {
				total += keys
				c.dbs = append(c.dbs, weightedDB{index, total})
			}
		}
	}
	c.quota = total / recountShare
}

// pickDB chooses a database in proportion to its keys.
func (c *Chooser) pickDB() int {
	n := rand.IntN(c.dbs[len(c.dbs)-1].total)
	return c.dbs[sort.Search(len(c.dbs), func(i int) bool { return c.dbs[i].total > n })].index
}

// sample offers maxmemory-samples keys to the pool.
func (c *Chooser) sample(s *store.Store, cfg *config.Config, now int64, keys Keyspace) {
	wanted := cfg.MaxMemorySamples
	if c.policy == config.AllKeysRandom || c.policy == config.VolatileRandom {
		wanted = 1
	}
	for wanted > 0 {
		db := c.pickDB()
		slot, found := c.sampler.Pick(s.DB(db))
		if !found {
			wanted--
			continue
		}
		keys.Lock(slot)
		c.sampled = c.sampler.Sample(c.sampled[:0], s.DB(db), slot, wanted)
		for _, e := range c.sampled {
			c.offer(score(cfg, e, now), db, e)
		}
		keys.Unlock()
		wanted -= max(len(c.sampled), 1)
	}
}

// score is the greater, the sooner a key should go.
func score(cfg *config.Config, e store.Entry, now int64) int64 {
	switch cfg.MaxMemoryPolicy {
	case config.AllKeysLRU, config.VolatileLRU, config.AllKeysLRM, config.VolatileLRM:
		// A time, unlike an age, stays comparable while it waits in the pool.
		return IdleTime(e.Access(), now).Milliseconds() - now/tickMillis*tickMillis
	case config.AllKeysLFU, config.VolatileLFU:
		return maxFrequency - int64(Frequency(cfg, e.Access(), now))
	case config.VolatileTTL:
		return math.MaxInt64 - e.ExpiresAt()
	default:
		return rand.Int64()
	}
}

func (c *Chooser) offer(score int64, db int, e store.Entry) {
	var buffer []byte
	if len(c.pool) == poolSize {
		if score <= c.pool[0].score {
			return
		}
		buffer = c.pool[0].name
		c.pool = slices.Delete(c.pool, 0, 1)
	} else if len(c.pool) < cap(c.pool) {
		buffer = c.pool[:len(c.pool)+1][len(c.pool)].name
	}
	if cap(buffer) > maxPooledName {
		buffer = nil
	}
	at := len(c.pool)
	for at > 0 && c.pool[at-1].score > score {
		at--
	}
	c.pool = slices.Insert(c.pool, at, candidate{score, db, append(buffer[:0], e.Name()...), e.Access()})
}

// evict deletes a candidate, unless it has ceased to be one since it was sampled.
func (c *Chooser) evict(s *store.Store, victim candidate, keys Keyspace) bool {
	key := s.Key(victim.name)
	keys.Lock(key.Slot)
	defer keys.Unlock()
	if protected := keys.Protected(); protected != nil && protected.Has(key.Slot) {
		return false
	}
	e := s.DB(victim.db).Find(key)
	if !e.Exists() || e.Access() != victim.access || c.policy.Volatile() && e.ExpiresAt() == store.NoExpiry {
		return false
	}
	keys.Evict(victim.db, e)
	return true
}
