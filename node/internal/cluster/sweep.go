package cluster

import (
	"context"
	"runtime"
	"sync"
	"time"

	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/persistence"
	"github.com/slotd/slotd/slots"
)

// loadPoll is how often the sweeper looks whether the node has read its files.
const loadPoll = 10 * time.Millisecond

// sweepPoll is how often it looks again at keys that it could not delete, and at the files.
const sweepPoll = 100 * time.Millisecond

// sweeper deletes the keys of leftover slots, and has gossip remember the slots
// until the files are rid of the keys too. It leaves that to the next save, unless a
// slot comes back: a restart could then no longer tell its old keys from new ones.
type sweeper struct {
	*Cluster
	worker *engine.Worker
	// emptied is the leftovers that had no keys at the checkpoint, and have had none since.
	emptied    slots.Set
	checkpoint persistence.Checkpoint
	// quiesced is the leftovers that no running command can write to.
	quiesced   slots.Set
	background sync.WaitGroup
}

// sweep can take long, so it has a goroutine of its own and never delays a failover.
func (c *Cluster) sweep(ctx context.Context) {
	for c.engine.Restricted(engine.LoadingData) {
		select {
		case <-time.After(loadPoll):
		case <-ctx.Done():
			return
		}
	}
	s := sweeper{Cluster: c, worker: c.engine.NewWorker()}
	defer s.worker.Close()
	defer s.background.Wait()
	strays := c.loadedStrays()
	c.noteStrays(strays)
	s.background.Go(func() { c.claimLoaded(ctx, strays) })
	c.setLeftoversAside(ctx)
	for {
		var again <-chan time.Time
		watching := c.noteStrays(slots.Set{})
		if !s.sweepOnce(ctx) || watching {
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

// sweepOnce reports whether no slot is left over. A replica only waits for its
// primary's deletions.
func (s *sweeper) sweepOnce(ctx context.Context) (done bool) {
	r := s.routes.Load()
	s.saveForReturned(ctx, r)
	if r.leftovers != s.quiesced {
		s.engine.Exclusively(func() {}) // commands that were routed by an older view are over
		s.quiesced = r.leftovers
	}
	if r.leftovers.IsEmpty() {
		s.emptied = slots.Set{}
		return true
	}
	remaining := s.populated(r.leftovers)
	for slot := range remaining.All() {
		s.worker.DropSlot(slot, func() bool {
			r := s.routes.Load()
			return ctx.Err() == nil && r.leftovers.Has(slot) && ownedElsewhere(r.view, slot)
		})
		runtime.Gosched()
	}
	empty := r.leftovers
	stuck := s.populated(empty)
	empty.RemoveAll(&stuck)
	s.emptied.RemoveAll(&remaining)
	if s.emptied.Intersect(&empty); s.emptied != empty {
		s.emptied, s.checkpoint = empty, s.Files.Checkpoint()
		s.engine.Exclusively(func() {}) // a deletion shows before it is journaled
	}
	// A reload takes the keys out of memory for a while.
	if empty.IsEmpty() || s.engine.Restricted(engine.LoadingData) || !s.Files.Holds(s.checkpoint) || s.Agent.Swept(&empty) != nil {
		return false
	}
	s.emptied = slots.Set{}
	return stuck.IsEmpty()
}

// saveForReturned starts a save if the files may have old keys of a slot that the
// shard now has. An atomic move sees to that itself.
func (s *sweeper) saveForReturned(ctx context.Context, r *routes) {
	returned := r.kept()
	returned.RemoveAll(&r.arriving)
	if returned.Intersect(&s.emptied); !returned.IsEmpty() {
		at := s.checkpoint
		s.background.Go(func() { _ = s.Files.Secure(ctx, at) }) // a save logs its failure
	}
}

// HasLeftoverKeys reports whether the node has yet to delete keys of some slots.
func (c *Cluster) HasLeftoverKeys(set slots.Set) bool {
	set.Intersect(&c.routes.Load().leftovers)
	return c.populated(set) != slots.Set{}
}
