package engine

import (
	"slices"

	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/slots"
)

// acquire takes the locks that a request needs.
func (w *Worker) acquire(r *request) {
	if r.flags.ReportsOnKeyspace() && w.engine.Leadership() != nil {
		r.flags |= spec.Exclusive
	}
	switch {
	case r.flags&spec.Exclusive != 0:
		w.endGroup()
		w.publishCounts()
		w.gate.Leave()
		w.engine.gates.Exclude()
		w.becomeExclusive()
	case r.flags&spec.TakesTurn != 0:
		w.takeTurn()
		w.lock(appendSlots(w.locked, r.keys))
	case len(r.keys) == 1:
		slot := r.keys[0].Slot
		if w.locked = append(w.locked, slot); !w.group.reclaimSlot(slot) {
			w.lockSlot(slot)
		}
	default:
		w.endGroup()
		w.lock(appendSlots(w.locked, r.keys))
	}
}

// acquireFor takes a call's locks. EXEC needs those of the watched keys too.
func (w *Worker) acquireFor(c *Call) {
	if tx := &c.Client.transaction; len(tx.watched) > 0 && tx.open && c.cmd.FullName() == "exec" && c.flags&spec.Exclusive == 0 {
		w.lock(tx.appendWatchedSlots(appendSlots(w.locked, c.keys)))
	} else {
		w.acquire(&c.request)
	}
}

func (w *Worker) becomeExclusive() {
	w.exclusive, w.config = true, w.engine.Config.Get()
	w.clock.set()
}

func appendSlots(dst []slots.Slot, keys []store.Key) []slots.Slot {
	for i := range keys {
		if n := len(dst); n == 0 || dst[n-1] != keys[i].Slot {
			dst = append(dst, keys[i].Slot)
		}
	}
	return dst
}

// lock takes the locks of slots, given in any order and in w.locked's array. It holds none before.
func (w *Worker) lock(wanted []slots.Slot) {
	slices.Sort(wanted)
	w.locked = slices.Compact(wanted)
	for _, slot := range w.locked {
		w.lockSlot(slot)
	}
}

// lockSlot reads the clock again after a wait, which must neither shorten a new
// key's life nor lengthen the node's lease.
func (w *Worker) lockSlot(slot slots.Slot) {
	if !w.engine.Store.TryLock(slot) {
		w.endGroup()
		w.engine.Store.Lock(slot)
		w.clock.set()
	}
}

func (w *Worker) unlock() {
	for _, slot := range w.locked {
		w.engine.Store.Unlock(slot)
	}
	w.locked = w.locked[:0]
}

func (w *Worker) holds(slot slots.Slot) bool {
	_, found := slices.BinarySearch(w.locked, slot)
	return found || w.exclusive
}

// tryLockAlso adds a slot to those held, unless it stays busy for so many tries.
func (w *Worker) tryLockAlso(slot slots.Slot, tries int) bool {
	at, held := slices.BinarySearch(w.locked, slot)
	if held || w.exclusive {
		return true
	}
	for range tries {
		if w.engine.Store.TryLock(slot) {
			w.locked = slices.Insert(w.locked, at, slot)
			return true
		}
	}
	return false
}

// finish journals what has been done under the locks, serves the clients that
// it has unblocked, and releases the locks.
func (w *Worker) finish() {
	w.flushEffects()
	w.endGroup()
	if w.ready.Any() {
		w.serveBlocked()
	}
	if w.invalidations.due {
		w.sendInvalidations()
	}
	w.unlock()
	if w.hasTurn {
		w.endTurn()
	}
	if w.exclusive {
		w.exclusive = false
		w.publishCounts()
		w.engine.gates.Readmit()
		w.gate.Enter()
		w.config = w.engine.Config.Get()
		if !SameLibraries(w.libraries, w.engine.Libraries) {
			w.libraries = w.engine.Libraries
			refine(w.batch.requests)
		}
	}
}

// withSlot runs work with a slot locked, which either is so already or is the only one.
func (w *Worker) withSlot(slot slots.Slot, work func()) {
	if w.holds(slot) {
		work()
		return
	}
	if len(w.locked) > 0 {
		panic("engine: a command with keys visits another slot")
	}
	w.lock(append(w.locked, slot))
	work()
	w.finish()
}
