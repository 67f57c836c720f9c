package engine

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/engine/eviction"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/slots"
)

// evictor deletes the keys that package eviction chooses.
type evictor struct {
	mu      sync.Mutex // taken before any slot's lock
	chooser eviction.Chooser

	// exhaustedUnder is the settings under which the last attempt found no key to evict, or nil if it found one.
	exhaustedUnder atomic.Pointer[config.Config]
}

func (v *evictor) exhausted() bool { return v.exhaustedUnder.Load() != nil }

// makeRoom evicts keys while memory is over the limit, for at most maxGateHold. It
// reports false if memory is over the limit and nothing more can be evicted.
func (w *Worker) makeRoom(client *Client, flags spec.Flags) bool {
	w.overMaxMemory = !w.evict(client, flags)
	return !w.overMaxMemory
}

func (w *Worker) evict(client *Client, flags spec.Flags) bool {
	e, cfg := w.engine, w.config
	if !e.HoldsData() || e.UsedMemory() <= cfg.MaxMemory || e.Store.Freeing() {
		return true
	}
	m := e.mode.Load()
	switch {
	case m.refusals[LoadingData] != nil || (m.replica && cfg.ReplicaIgnoreMaxMemory):
		return true
	case cfg.MaxMemoryPolicy == config.NoEviction || cfg.ImportMode && !m.replica || m.paused() || (m.keepKeys && !m.replica):
		return false
	case !flags.MayWrite() && flags&spec.DenyOOM == 0 && e.evictor.exhaustedUnder.Load() == cfg:
		return false // a read needs no room, so it leaves the next attempt to a write or the background
	}
	w.endGroup()
	e.evictor.mu.Lock()
	defer e.evictor.mu.Unlock()
	c := &w.call
	c.begin(client, &request{})
	started := w.clock.elapsed
	defer w.clock.lap(started) // the time is not the next command's
	for evicted := 1; e.UsedMemory() > cfg.MaxMemory; evicted++ {
		if !e.evictor.chooser.EvictOne(e.Store, cfg, c.Now(), w.clock.elapsed, evictingCall{c}) {
			e.evictor.exhaustedUnder.Store(cfg)
			return false
		}
		if evicted%16 == 0 && w.clock.lap(started) > maxGateHold {
			break
		}
	}
	e.evictor.exhaustedUnder.Store(nil)
	return true
}

// evictInBackground finishes what commands have had no time for, as after the limit is lowered.
func (w *Worker) evictInBackground(period time.Duration) {
	e := w.engine
	started := time.Now()
	for progress := true; progress && time.Since(started) < period/2; {
		if limit := e.Config.Get().MaxMemory; limit == 0 || e.UsedMemory() <= limit || e.Store.WritesThrottled() {
			return
		}
		w.Do(0, func(c *Call) {
			before := w.stats.Evicted
			progress = c.Config.MaxMemory > 0 && w.makeRoom(c.Client, spec.Write) && w.stats.Evicted > before
		})
	}
}

// evictingCall is a call as an eviction.Keyspace.
type evictingCall struct{ *Call }

func (c evictingCall) Protected() *slots.Set { return c.Engine().mode.Load().protected }

func (c evictingCall) Lock(slot slots.Slot) { c.worker.lock(append(c.worker.locked, slot)) }

func (c evictingCall) Unlock() { c.worker.finish() }

func (c evictingCall) Evict(db int, e store.Entry) {
	c.dbIndex = db
	c.worker.stats.Evicted++
	c.drop(e, ByEviction)
}
