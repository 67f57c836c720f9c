package cluster

import (
	"context"
	"runtime"
	"time"

	"github.com/slotd/slotd/node/internal/command"
	"github.com/slotd/slotd/slots"
)

// loadPoll is how often the sweeper looks whether the node has read its files.
const loadPoll = 10 * time.Millisecond

// sweepPoll is how often it looks again at keys that it could not delete.
const sweepPoll = 100 * time.Millisecond

// sweep deletes the keys of leftover slots. That can take long, so it has a
// goroutine of its own and never delays a failover.
func (c *Cluster) sweep(ctx context.Context) {
	for c.engine.Restricted(command.LoadingData) {
		select {
		case <-time.After(loadPoll):
		case <-ctx.Done():
			return
		}
	}
	worker := c.engine.NewWorker()
	defer worker.Close()
	c.accountForLoadedKeys(worker)
	for {
		var again <-chan time.Time
		if !c.sweepOnce(ctx, worker) {
			again = time.After(sweepPoll)
		}
		select {
		case <-c.sweepDue:
		case <-again:
		case <-ctx.Done():
			return
		}
	}
}

// sweepOnce reports whether it has left no keys over. A replica only waits for
// its primary's deletions.
func (c *Cluster) sweepOnce(ctx context.Context, worker *command.Worker) (done bool) {
	leftovers := c.routes.Load().leftovers
	if leftovers.IsEmpty() {
		return true
	}
	isEmpty := func(slot slots.Slot) bool { return c.engine.Store.DB(0).SlotLen(slot) == 0 }
	c.engine.Exclusively(func() {}) // commands that were routed by an older view are over
	for slot := range leftovers.All() {
		if !isEmpty(slot) {
			worker.DropSlot(slot, func() bool {
				r := c.routes.Load()
				return ctx.Err() == nil && r.leftovers.Has(slot) && ownedElsewhere(r.view, slot)
			})
			runtime.Gosched()
		}
	}
	var swept slots.Set
	for slot := range leftovers.All() {
		if isEmpty(slot) {
			swept.Add(slot)
		}
	}
	if swept.IsEmpty() || c.Agent.Swept(&swept) != nil {
		return false
	}
	return swept == leftovers
}

// accountForLoadedKeys claims, as Redis does, the unassigned slots that a
// primary's files have keys in. Keys of other nodes' slots may be the only copy
// of a restored backup, so they stay.
func (c *Cluster) accountForLoadedKeys(worker *command.Worker) {
	r := c.routes.Load()
	view := r.view
	if !view.Self.IsPrimary() {
		return
	}
	var unassigned, foreign slots.Set
	worker.Do(0, func(call *command.Call) {
		for slot := range slots.Slot(slots.Count) {
			switch owner := view.Owner(slot); {
			case owner == view.Self || call.DB().SlotLen(slot) == 0:
			case r.leftovers.Has(slot) || r.arriving.Has(slot) || r.open[slot].Importing:
			case owner == nil:
				unassigned.Add(slot)
			default:
				foreign.Add(slot)
			}
		}
	})
	log := c.engine.Log
	if !foreign.IsEmpty() {
		log.Warn("the loaded data has keys in slots of other nodes, which clients cannot reach", "slots", foreign.Len())
	}
	if !unassigned.IsEmpty() {
		log.Info("claiming the unassigned slots that the loaded data has keys in", "slots", unassigned.Len())
		if err := c.Agent.AddSlots(&unassigned); err != nil {
			log.Warn("cannot claim them", "error", err)
		}
	}
}
