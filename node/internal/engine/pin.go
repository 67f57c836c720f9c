package engine

import (
	"bytes"
	"context"
	"slices"
	"sync"
	"time"

	"github.com/slotd/slotd/node/internal/data/journal"
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/engine/spec"
)

// pausePoll is how often a pin looks whether a pause has lifted.
const pausePoll = 5 * time.Millisecond

// Pin holds up writes to some keys while a command works on them off its loop.
// A write may cross databases, so the names are pinned in all of them.
type Pin struct {
	engine *Engine
	db     int
	keys   []store.Key
	names  map[string]struct{}
	// script is set, in place of the keys, if the pin stands for the locks of a slow script.
	script *slowScript

	mu sync.Mutex
	// postponed are the keys of blocked clients that could not be served meanwhile.
	postponed map[dbKey]struct{}
}

// Pin pins the call's keys until Release.
func (c *Call) Pin() *Pin {
	p := &Pin{engine: c.Engine(), db: c.dbIndex, names: map[string]struct{}{}}
	for _, key := range c.keys {
		key.Name = bytes.Clone(key.Name)
		p.keys, p.names[string(key.Name)] = append(p.keys, key), struct{}{}
	}
	p.add()
	return p
}

func (p *Pin) add() {
	p.engine.changeMode(func(m *mode) { m.pins = append(slices.Clip(m.pins), p) })
}

// Release runs last on the keys, and then lets other writes go on. It waits for
// a pause to lift, and skips last if ctx ends first or the node has become a
// replica. It returns what to give AwaitJournal. A handler must not call it.
func (p *Pin) Release(ctx context.Context, last func(*Call)) (written journal.Position) {
	w := p.engine.NewWorker()
	defer w.Close()
	for done := false; ; time.Sleep(pausePoll) {
		w.Do(0, func(c *Call) {
			c.dbIndex = p.db
			w.lock(appendSlots(w.locked, p.keys))
			m := p.engine.mode.Load()
			if done = !m.paused() && !m.scriptHolds(p.keys) || ctx.Err() != nil; !done {
				return
			}
			if m.mayDropKeys() && !m.scriptHolds(p.keys) {
				last(c)
			}
			w.flushEffects()
			written = w.written
			p.remove(w)
		})
		if done {
			return written
		}
	}
}

func (p *Pin) remove(w *Worker) {
	p.engine.changeMode(func(m *mode) {
		m.pins = slices.DeleteFunc(slices.Clone(m.pins), func(other *Pin) bool { return other == p })
	})
	p.mu.Lock()
	defer p.mu.Unlock()
	for key := range p.postponed {
		w.ready.Add(key)
	}
}

// AwaitJournal makes the reply wait for writes that another worker made on the
// command's behalf, as it would for its own.
func (c *Call) AwaitJournal(written journal.Position) {
	if written != 0 {
		c.journaled, c.worker.written = true, max(c.worker.written, written)
	}
}

// pinOn returns a pin that a request must wait for, or nil.
func (m *mode) pinOn(r *request) *Pin {
	for _, p := range m.pins {
		if p.delays(r) {
			return p
		}
	}
	return nil
}

func (p *Pin) delays(r *request) bool {
	switch {
	case p.script != nil:
		return p.script.delays(r)
	case !r.flags.MayWrite():
		return false
	case r.flags&spec.Exclusive != 0:
		return true
	case r.flags&spec.Scripted != 0: // it may write to any key of its slots
		return slices.ContainsFunc(r.keys, func(key store.Key) bool {
			return slices.ContainsFunc(p.keys, func(pinned store.Key) bool { return pinned.Slot == key.Slot })
		})
	}
	return slices.ContainsFunc(r.keys, p.has)
}

func (p *Pin) has(key store.Key) bool {
	_, found := p.names[string(key.Name)]
	return found
}

// postpone has a blocked command looked at again on Release.
func (p *Pin) postpone(db int, wt *waiter) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.postponed == nil {
		p.postponed = map[dbKey]struct{}{}
	}
	for _, l := range wt.links {
		p.postponed[dbKey{db, string(l.key.Name)}] = struct{}{}
	}
}
