package cluster

import (
	"context"
	"sync"
	"time"

	"github.com/slotd/slotd/node/internal/command"
	"github.com/slotd/slotd/slots"
)

// loadPoll is how often the sweeper looks whether the node has read its files.
const loadPoll = 10 * time.Millisecond

// sweeper deletes the keys of slots that another primary has taken. That can
// take long, so it has a goroutine of its own and never delays a failover.
type sweeper struct {
	mu   sync.Mutex
	lost slots.Set
	due  chan struct{}
}

func (s *sweeper) add(lost *slots.Set) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.lost.AddAll(lost)
	select {
	case s.due <- struct{}{}:
	default:
	}
}

func (s *sweeper) take() (lost slots.Set) {
	s.mu.Lock()
	defer s.mu.Unlock()
	lost, s.lost = s.lost, lost
	return lost
}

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
		select {
		case <-c.sweeper.due:
		case <-ctx.Done():
			return
		}
		lost := c.sweeper.take()
		for slot := range lost.All() {
			worker.DropSlot(slot, func() bool { return ctx.Err() == nil && ownedElsewhere(c.View(), slot) })
		}
	}
}

// accountForLoadedKeys claims, as Redis does, the unassigned slots that a
// primary's files have keys in. Keys of other nodes' slots may be the only copy
// of a restored backup, so they stay.
func (c *Cluster) accountForLoadedKeys(worker *command.Worker) {
	view := c.View()
	if !view.Self.IsPrimary() {
		return
	}
	var unassigned, foreign slots.Set
	worker.Do(0, func(call *command.Call) {
		for slot := range slots.Slot(slots.Count) {
			switch owner := view.Owner(slot); {
			case owner == view.Self || call.DB().SlotLen(slot) == 0:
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
