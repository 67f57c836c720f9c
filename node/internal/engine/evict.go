package engine

import (
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/store"
)

const (
	// baseMemoryBytes stands for the fixed tables that any node has.
	baseMemoryBytes = 1 << 20
	// poolSize is how many good candidates are remembered from one eviction to the next.
	poolSize = 16
	// The sampler's weights are renewed after a time, or once a share of the keys
	// has been evicted. Stale ones would keep pointing at the keys that were spared.
	recountPeriod = 100 * time.Millisecond
	recountShare  = 16
	// maxPooledName keeps a huge key's name from staying in the pool.
	maxPooledName = 1 << 10
)

// UsedMemory returns the bytes that count against maxmemory.
func (e *Engine) UsedMemory() int64 { return baseMemoryBytes + e.Store.UsedEstimate() }

// evictor chooses the keys to evict. As in Redis, it samples a few each time,
// and keeps the best that it has seen in a pool.
type evictor struct {
	mu      sync.Mutex // taken before any slot's lock
	policy  config.EvictionPolicy
	sampler store.Sampler
	counted time.Duration // when the sampler was filled, on the workers' clock
	quota   int           // evictions left until it is filled again
	pool    []candidate   // the best last

	exhausted atomic.Bool // the last attempt found no key to evict
}

type candidate struct {
	merit  int64
	db     int
	name   []byte
	access uint32 // a key that has been used since it was sampled is no longer a candidate
}

// makeRoom evicts keys while memory is over the limit, for at most a stint. It
// reports false if memory is over the limit and nothing more can be evicted.
func (w *Worker) makeRoom(client *Client) bool {
	w.overFull = !w.evict(client)
	return !w.overFull
}

func (w *Worker) evict(client *Client) bool {
	e, cfg := w.engine, w.config
	if e.UsedMemory() <= cfg.MaxMemory || e.Store.Freeing() {
		return true
	}
	m := e.mode.Load()
	switch {
	case m.refusals[LoadingData] != nil || (m.replica && cfg.ReplicaIgnoreMaxMemory):
		return true
	case cfg.MaxMemoryPolicy == config.NoEviction || m.paused() || (m.keepKeys && !m.replica):
		return false
	}
	w.endGroup()
	e.evictor.mu.Lock()
	defer e.evictor.mu.Unlock()
	c := &w.call
	c.begin(client, &request{})
	started := w.clock.elapsed
	defer w.clock.lap(started) // the time is not the next command's
	for evicted := 1; e.UsedMemory() > cfg.MaxMemory; evicted++ {
		if !e.evictor.evictOne(c) {
			e.evictor.exhausted.Store(true)
			return false
		}
		if evicted%16 == 0 && w.clock.lap(started) > stint {
			break
		}
	}
	e.evictor.exhausted.Store(false)
	return true
}

// evictInBackground finishes what commands have had no time for, as after the limit is lowered.
func (w *Worker) evictInBackground(period time.Duration) {
	e := w.engine
	started := time.Now()
	for progress := true; progress && time.Since(started) < period/2; {
		if limit := e.Config.Get().MaxMemory; limit == 0 || e.UsedMemory() <= limit || e.Store.Backlogged() {
			return
		}
		w.Do(0, func(c *Call) {
			before := w.stats.Evicted
			progress = c.Config.MaxMemory > 0 && w.makeRoom(c.Client) && w.stats.Evicted > before
		})
	}
}

func (v *evictor) evictOne(c *Call) (evicted bool) {
	if policy := c.Config.MaxMemoryPolicy; policy != v.policy {
		v.policy, v.pool, v.quota = policy, nil, 0
	}
	if v.quota--; v.quota < 0 || c.worker.clock.elapsed-v.counted > recountPeriod {
		v.recount(c)
	}
	for misses := 0; ; misses++ {
		if misses%8 == 7 || v.sampler.Len() == 0 {
			if v.recount(c); v.sampler.Len() == 0 {
				return false
			}
		}
		v.sample(c)
		for len(v.pool) > 0 {
			best := v.pool[len(v.pool)-1]
			if v.pool = v.pool[:len(v.pool)-1]; v.evict(c, best) {
				return true
			}
		}
	}
}

func (v *evictor) recount(c *Call) {
	v.counted = c.worker.clock.elapsed
	v.sampler.Reset(v.policy.Volatile())
	v.sampler.Except = c.Engine().mode.Load().spared
	for index, db := range c.Engine().Store.DBs() {
		v.sampler.Add(index, db)
	}
	v.quota = v.sampler.Len() / recountShare
}

// sample offers maxmemory-samples keys to the pool.
func (v *evictor) sample(c *Call) {
	w := c.worker
	wanted := c.Config.MaxMemorySamples
	if v.policy == config.AllKeysRandom || v.policy == config.VolatileRandom {
		wanted = 1
	}
	for wanted > 0 {
		index, slot := v.sampler.Pick()
		c.WithSlot(slot, func() {
			w.entries = v.sampler.Sample(w.entries[:0], w.engine.Store.DB(index), slot, wanted)
			for _, e := range w.entries {
				v.offer(v.merit(c, e), index, e)
			}
		})
		wanted -= max(len(w.entries), 1)
	}
}

// merit is the greater, the sooner a key should go.
func (v *evictor) merit(c *Call, e store.Entry) int64 {
	switch v.policy {
	case config.AllKeysLRU, config.VolatileLRU:
		// A time, unlike an age, stays comparable while it waits in the pool.
		return IdleTime(e.Access(), c.Now()).Milliseconds() - c.Now()/tickMillis*tickMillis
	case config.AllKeysLFU, config.VolatileLFU:
		return maxFrequency - int64(Frequency(c.Config, e.Access(), c.Now()))
	case config.VolatileTTL:
		return math.MaxInt64 - e.ExpiresAt()
	default:
		return rand.Int64()
	}
}

func (v *evictor) offer(merit int64, db int, e store.Entry) {
	var spare []byte
	if len(v.pool) == poolSize {
		if merit <= v.pool[0].merit {
			return
		}
		spare = v.pool[0].name
		v.pool = slices.Delete(v.pool, 0, 1)
	} else if len(v.pool) < cap(v.pool) {
		spare = v.pool[:len(v.pool)+1][len(v.pool)].name
	}
	if cap(spare) > maxPooledName {
		spare = nil
	}
	at := len(v.pool)
	for at > 0 && v.pool[at-1].merit > merit {
		at--
	}
	v.pool = slices.Insert(v.pool, at, candidate{merit, db, append(spare[:0], e.Name()...), e.Access()})
}

func (v *evictor) evict(c *Call, victim candidate) (evicted bool) {
	key := c.Engine().Store.Key(victim.name)
	c.dbIndex = victim.db
	c.WithSlot(key.Slot, func() {
		if c.Engine().spares(key.Slot) {
			return
		}
		e := c.DB().Find(key)
		if evicted = e.Exists() && e.Access() == victim.access && (!v.policy.Volatile() || e.ExpiresAt() != store.NoExpiry); evicted {
			c.worker.stats.Evicted++
			c.drop(e, config.NotifyEvicted, "evicted")
		}
	})
	return evicted
}
