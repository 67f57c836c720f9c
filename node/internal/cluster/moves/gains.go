package moves

import (
	"time"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/internal/doorbell"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/slots"
)

// A move key by key cannot wait for a save at each slot. So a shard that gains a
// slot that way saves in the background, and again while more keep coming.

// minRest is the least time between two such saves. It is also at least as long as the last took.
const minRest = 500 * time.Millisecond

// noteGains compares each view with the one before.
func (s *Service) noteGains(before, now *gossip.View) {
	if before == nil || !before.Self.IsPrimary() {
		return
	}
	gained, had := slots.SetOf(now.Self.Slots...), slots.SetOf(before.Self.Slots...)
	gained.RemoveAll(&had)
	for _, move := range before.Moves { // which see to it themselves
		set := slots.SetOf(move.Slots...)
		gained.RemoveAll(&set)
	}
	for slot := range gained.All() {
		if before.Owner(slot) != nil && s.engine.Store.DB(0).SlotLen(slot) > 0 {
			doorbell.Ring(s.gained)
			return
		}
	}
}

// storeGains runs until the service closes.
func (s *Service) storeGains() {
	for {
		select {
		case <-s.gained:
		case <-s.ctx.Done():
			return
		}
		started := time.Now()
		s.storeShard()
		select {
		case <-time.After(max(minRest, time.Since(started))):
		case <-s.ctx.Done():
			return
		}
	}
}

func (s *Service) storeShard() {
	order, storer, worker := storeOrder{save: true, others: replicasOf(s.cluster.View())}, s.newStorer(), s.engine.NewWorker()
	defer worker.Close()
	defer storer.close()
	worker.Do(0, func(*engine.Call) { order.end = s.engine.Journal.End() })
	if err := storer.store(s.ctx, order); err != nil && s.ctx.Err() == nil {
		s.engine.Log.Warn("keys that have moved here are not on disk yet", "error", err)
	}
}
