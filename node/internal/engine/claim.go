package engine

import (
	"runtime"
	"slices"
	"time"

	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/slots"
)

// A script starts with the slots of its keys, and claims more when a command needs them. It never
// waits for a lock while it holds one: if the lock is not free it leaves its loop, where a pin
// stands for what it holds.
//
// Two scripts could then wait for each other. Those that are expected to leave their slots
// take turns, which prevents that. If it happens to others, one that has done nothing yet
// gives way and starts again. Only if each has written must one of them fail.

const (
	// maxTries is how often a script tries for a busy slot before it leaves its loop: for about a millisecond.
	maxTries = 5000
	// claimPoll is how often a script that waits looks for a deadlock or a kill.
	claimPoll = time.Millisecond
)

const (
	errRestart  = Error("ERR Script gave way to another")
	errDeadlock = Error("ERR Script needs a slot that is held by another script, which waits for this one. " +
		"From now on they take turns; the flag allow-cross-slot-keys avoids this")
)

// acting marks the commands whose effects others can see.
const acting = spec.Write | spec.MayReplicate | spec.PubSub

// claim is a part of the node. It is immutable.
type claim struct {
	slots           []slots.Slot
	wholeNode, turn bool
}

func (c *claim) has(slot slots.Slot) bool  { return c.wholeNode || slices.Contains(c.slots, slot) }
func (c *claim) hasKey(key store.Key) bool { return c.has(key.Slot) }
func (c *claim) isEmpty() bool             { return len(c.slots) == 0 && !c.wholeNode && !c.turn }

func (c *claim) overlaps(other *claim) bool {
	return c.wholeNode && !other.isEmpty() || other.wholeNode && !c.isEmpty() || c.turn && other.turn || slices.ContainsFunc(c.slots, other.has)
}

func (c *claim) with(other *claim) *claim {
	return &claim{slices.Concat(c.slots, other.slots), c.wholeNode || other.wholeNode, c.turn || other.turn}
}

// isPinned reports whether anything but a given slow script stands in the way of a claim.
func (m *mode) isPinned(wanted *claim, except *slowScript) bool {
	return m.reserver != nil || slices.ContainsFunc(m.pins, func(p *Pin) bool {
		if p.script == nil {
			return slices.ContainsFunc(p.keys, wanted.hasKey)
		}
		return p.script != except && wanted.overlaps(p.script.held.Load())
	})
}

// prepareScript settles the locks of a request that runs scripts, once its client is known to have the right.
func (r *request) prepareScript(client *Client) {
	if r.flags&spec.TakesTurn != 0 && r.cmd.Refine != nil {
		if r.cmd.Prepare != nil {
			r.cmd.Prepare(r.args)
		}
		r.flags = r.cmd.Refine(r.args, r.cmd.Flags) // an earlier request of the batch may have loaded the script
	}
	if client.Replay { // which cannot leave its worker in order to wait
		r.flags |= spec.Exclusive
	}
}

func (w *Worker) takeTurn() {
	w.endGroup()
	if w.hasTurn = true; !w.engine.scripts.turn.TryLock() {
		w.engine.scripts.turn.Lock()
		w.clock.set()
	}
}

func (w *Worker) endTurn() {
	w.hasTurn = false
	w.engine.scripts.turn.Unlock()
}

// reach gets the script what a command needs. The script may be on another worker afterwards. An error ends it.
func (s *Script) reach(c *Call) error {
	w := c.worker
	if s.runner == nil || s.runner.slow == nil && w.tryReach(c) {
		return nil
	}
	if s.runner.slow == nil {
		s.runner.yield(false)
	}
	slow := s.runner.slow
	held := slow.held.Load()
	wanted := claim{
		wholeNode: c.flags&(spec.Exclusive|spec.ScansKeyspace) != 0,
		turn:      !held.turn && s.mayRestart() && (s.leftSlot || s.outer.flags&spec.TakesTurn != 0) && c.flags&acting != 0,
	}
	for _, key := range c.keys {
		if !held.hasKey(key) && !wanted.hasKey(key) {
			wanted.slots = append(wanted.slots, key.Slot)
		}
	}
	if !held.wholeNode && !wanted.isEmpty() {
		var err error
		if s.restarted, err = slow.acquire(new(wanted), s.mayRestart()); err != nil {
			return err
		} else if s.restarted {
			return errRestart
		}
	}
	slow.lock()
	c.worker = slow.worker
	return nil
}

// tryReach reports whether the worker has the locks for a script's command, or could take them with no wait to speak of.
func (w *Worker) tryReach(c *Call) bool {
	if w.exclusive || c.flags&(spec.Exclusive|spec.ScansKeyspace) != 0 {
		return w.exclusive
	}
	for i := range c.keys {
		slot := c.keys[i].Slot
		at, held := slices.BinarySearch(w.locked, slot)
		if held {
			continue
		}
		w.endGroup()
		for tries := 0; !w.engine.Store.TryLock(slot); runtime.Gosched() {
			if tries++; tries == maxTries {
				return false
			}
		}
		if w.engine.mode.Load().isPinned(&claim{slots: []slots.Slot{slot}}, nil) {
			w.engine.Store.Unlock(slot)
			return false
		}
		w.locked = slices.Insert(w.locked, at, slot)
	}
	return true
}

func (s *Script) mayRestart() bool { return !s.acted && !s.HasState && s.outer.parent == nil }

// Restart reports whether the script has been ended only to give way. It now holds all that it has
// asked for, and is to be run again, with the arguments that its call has now.
func (s *Script) Restart() bool {
	if !s.restarted {
		return false
	}
	s.runner.relock()
	s.outer.worker.clock.set()
	s.restarted, s.lastError, s.outer.Client.DB = false, "", s.db
	return true
}

// LeftSlot reports whether the script has named a key outside the slot of its first.
func (s *Script) LeftSlot() bool { return s.leftSlot }
