package cluster

import (
	"context"
	"fmt"
	"sync"

	"github.com/slotd/slotd/internal/doorbell"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/slots"
)

// strays are other shards' slots that this node has keys of, which are not its to
// delete: a move key by key has left them, or a backup has brought them. Once such
// a slot is empty it becomes a leftover, as the files may still have its keys.
type strays struct {
	mu  sync.Mutex
	set slots.Set
	// preexisting are those whose keys the node had before it joined, so no move has left them here.
	preexisting slots.Set
}

// noteStrays adds strays, and passes the empty ones to gossip. It reports whether any remain.
func (c *Cluster) noteStrays(added slots.Set) (remaining bool) {
	c.strays.mu.Lock()
	defer c.strays.mu.Unlock()
	set, r := &c.strays.set, c.routes.Load()
	c.strays.preexisting.Intersect(set)
	c.strays.preexisting.RemoveAll(&added)
	if set.AddAll(&added); set.IsEmpty() {
		return false
	}
	kept := r.kept()
	set.RemoveAll(&kept)
	set.RemoveAll(&r.leftovers)
	vacated, occupied := *set, c.populated(*set)
	vacated.RemoveAll(&occupied)
	switch {
	case vacated.IsEmpty(), c.engine.Restricted(engine.LoadingData):
	case !c.Files.Persists() || c.Agent.Vacated(&vacated) == nil:
		*set = occupied
	}
	return !set.IsEmpty()
}

func (c *Cluster) notePreexisting(set slots.Set) {
	c.strays.mu.Lock()
	defer c.strays.mu.Unlock()
	c.strays.preexisting = set
}

// dropPreexisting precedes an import, which would mix a slot's keys with those that the
// node had before it joined. All of those become leftovers at once, so a reshard costs one save.
func (c *Cluster) dropPreexisting(slot slots.Slot, canWait bool) error {
	c.strays.mu.Lock()
	preexisting := c.strays.preexisting
	c.strays.mu.Unlock()
	if !preexisting.Has(slot) {
		return nil
	}
	r := c.publish()
	kept, stale := r.kept(), slots.Set{}
	preexisting = c.populated(preexisting)
	for other := range preexisting.All() {
		if !kept.Has(other) && !r.leftovers.Has(other) && ownedElsewhere(r.view, other) {
			stale.Add(other)
		}
	}
	switch {
	case !stale.Has(slot):
		return nil
	case !canWait:
		return fmt.Errorf("Hash slot %d has keys from before this node joined. Send this outside a transaction", slot)
	}
	path, err := c.Files.SaveLeftovers(context.Background(), stale)
	if err != nil {
		return fmt.Errorf("Hash slot %d has keys from before this node joined, which cannot be set aside: %w", slot, err)
	}
	c.engine.Log.Warn("dropping the keys that this node had before it joined; a copy is kept", "slots", stale.Len(), "file", path)
	return c.Agent.Vacated(&stale)
}

// trackDepartures runs before a SETSLOT replies, so a crash that follows cannot
// bring back the keys that MIGRATE has sent.
func (r *reconciler) trackDepartures(before, now *routes) {
	departed, kept := before.kept(), now.kept()
	if departed.RemoveAll(&kept); !departed.IsEmpty() {
		r.noteStrays(departed)
	}
	if !departed.IsEmpty() || now.leftovers != before.leftovers {
		doorbell.Ring(r.sweepDue)
	}
}
