package cluster

import (
	"sync"

	"github.com/slotd/slotd/internal/doorbell"
	"github.com/slotd/slotd/node/internal/command"
	"github.com/slotd/slotd/slots"
)

// strays are other shards' slots that this node has keys of, which are not its to
// delete: a move key by key has left them, or a backup has brought them. Once such
// a slot is empty it becomes a leftover, as the files may still have its keys.
type strays struct {
	mu  sync.Mutex
	set slots.Set
}

// noteStrays adds strays, and passes the empty ones to gossip. It reports whether any remain.
func (c *Cluster) noteStrays(added slots.Set) (remaining bool) {
	c.strays.mu.Lock()
	defer c.strays.mu.Unlock()
	set, r := &c.strays.set, c.routes.Load()
	if set.AddAll(&added); set.IsEmpty() {
		return false
	}
	kept := r.kept()
	set.RemoveAll(&kept)
	set.RemoveAll(&r.leftovers)
	vacated, occupied := *set, c.populated(*set)
	vacated.RemoveAll(&occupied)
	switch {
	case vacated.IsEmpty(), c.engine.Restricted(command.LoadingData):
	case !c.Files.Persists() || c.Agent.Vacated(&vacated) == nil:
		*set = occupied
	}
	return !set.IsEmpty()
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
