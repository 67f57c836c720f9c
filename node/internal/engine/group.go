package engine

import "github.com/slotd/slotd/slots"

// All loops share the journal's end, and moving its cache lines between cores
// takes longer than a SET. So small requests for one command that follow each
// other in a pipeline form a group: each keeps its slot locked, and their
// effects enter the journal in one append before any is unlocked.
//
// A group's slots are in no order, so the worker ends it before it waits for any lock.

const (
	maxGroupRequests = 32
	maxGroupBytes    = 16 << 10
)

type group struct {
	// open says that the running request may join.
	open     bool
	requests int
	client   *Client
	slots    []slots.Slot
	db       int
	encoded  []byte
}

// finishInGroup is finish for a request that the next may follow in a group.
func (w *Worker) finishInGroup(client *Client) {
	w.flushEffects()
	g := &w.group
	g.open, g.client = false, client
	if g.requests++; g.requests == maxGroupRequests || w.ready.Any() || w.invalidations.due {
		w.finish()
		return
	}
	g.slots, w.locked = append(g.slots, w.locked[0]), w.locked[:0]
}

// reclaimSlot reports whether the group's last request had a slot, which is then the running request's again.
func (g *group) reclaimSlot(slot slots.Slot) bool {
	last := len(g.slots) - 1
	if last < 0 || g.slots[last] != slot {
		return false
	}
	g.slots = g.slots[:last]
	return true
}

// stage reports whether the group has taken some effects for its append.
func (g *group) stage(db int, commands []byte) bool {
	if !g.open && g.requests == 0 || len(g.encoded) > 0 && db != g.db || len(g.encoded)+len(commands) > maxGroupBytes {
		return false
	}
	g.db, g.encoded = db, append(g.encoded, commands...)
	return true
}

func (w *Worker) journalGroup() {
	if g := &w.group; len(g.encoded) > 0 {
		w.appendToJournal(g.db, g.encoded)
		g.encoded = g.encoded[:0]
		if g.client != nil {
			g.client.Written = max(g.client.Written, w.written)
		}
	}
}

func (w *Worker) endGroup() {
	if w.group.requests > 0 {
		w.releaseGroup()
	}
}

func (w *Worker) releaseGroup() {
	w.journalGroup()
	g := &w.group
	for _, slot := range g.slots {
		w.engine.Store.Unlock(slot)
	}
	g.requests, g.client, g.slots = 0, nil, g.slots[:0]
}
