package moves

import (
	"time"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/internal/doorbell"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/slots"
)

// minSaveInterval is the least time between two scheduled saves. The interval is
// also at least as long as the last save took.
const minSaveInterval = 500 * time.Millisecond

// files implements migrate.Files.
type files struct{ *node }

func (f files) Checkpoint() (savedSince func() bool) {
	at := f.cluster.Files.Checkpoint()
	return func() bool { return f.cluster.Files.SavedSince(at) }
}

func (f files) AppendOnly() bool { return f.cluster.Files.AOF.On() }

func (f files) DeferSaves() (resume func()) { return f.cluster.Files.DeferSaves() }

func (f files) ScheduleSave() { doorbell.Ring(f.saveDue) }

// saveIfSlotsGained compares each view with the one before. A move key by key cannot
// wait for a save at each slot. So a shard that gains a slot that way saves in the
// background, and again while more keep coming.
func (n *node) saveIfSlotsGained(before, now *gossip.View) {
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
		if before.Owner(slot) != nil && n.engine.Store.SlotLen(slot) > 0 {
			doorbell.Ring(n.saveDue)
			return
		}
	}
}

// runScheduledSaves runs until the service closes.
func (n *node) runScheduledSaves() {
	for {
		select {
		case <-n.saveDue:
		case <-n.ctx.Done():
			return
		}
		started := time.Now()
		n.saveShard()
		select {
		case <-time.After(max(minSaveInterval, time.Since(started))):
		case <-n.ctx.Done():
			return
		}
	}
}

func (n *node) saveShard() {
	request := persistRequest{save: true, optional: runningReplicas(n.cluster.View())}
	persister, worker := n.newPersister(), n.engine.NewWorker()
	defer worker.Close()
	defer persister.close()
	worker.Do(0, func(*engine.Call) { request.end = n.engine.Journal.End() })
	if err := persister.persist(n.ctx, request); err != nil && n.ctx.Err() == nil {
		n.engine.Log.Warn("keys that have moved here are not on disk yet", "error", err)
	}
}
