package cluster

import (
	"context"
	"errors"
	"time"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/slots"
)

// populated returns those of some slots that have keys.
func (c *Cluster) populated(among slots.Set) (set slots.Set) {
	for slot := range among.All() {
		if c.hasKeys(slot) {
			set.Add(slot)
		}
	}
	return set
}

// loadedStrays returns the slots whose keys the node has loaded without a part in
// them. Those keys may be the only copy of a restored backup, so they stay.
func (c *Cluster) loadedStrays() slots.Set {
	r, others := c.routes.Load(), slots.SetOf(slots.Range{First: 0, Last: slots.Count - 1})
	kept := r.kept()
	others.RemoveAll(&kept)
	others.RemoveAll(&r.leftovers)
	return c.populated(others)
}

// setLeftoversAside keeps a copy of loaded keys that are about to be swept. After a
// move key by key, the crash may also have cost their new owner its own.
func (c *Cluster) setLeftoversAside(ctx context.Context) {
	r := c.routes.Load()
	if set := c.populated(r.leftovers); !set.IsEmpty() {
		if path, err := c.Files.SaveLeftovers(ctx, set); err != nil {
			c.engine.Log.Warn("cannot keep a copy of the loaded keys of slots that have left", "error", err)
		} else {
			c.engine.Log.Info("dropping the loaded keys of slots that have left; a copy is kept", "slots", set.Len(), "file", path)
		}
	}
}

// claimLoaded claims a primary's loaded strays that have no owner, once the node can tell.
func (c *Cluster) claimLoaded(ctx context.Context, strays slots.Set) {
	log := c.engine.Log
	for !strays.IsEmpty() && c.View().Self.IsPrimary() {
		claimed, err := c.Agent.ClaimLoaded(&strays, len(c.engine.Config.Get().ClusterSeeds) > 0)
		if errors.Is(err, gossip.ErrViewIncomplete) {
			select {
			case <-time.After(sweepPoll):
				strays = c.populated(strays)
				continue
			case <-ctx.Done():
				return
			}
		}
		if errors.Is(err, gossip.ErrJoining) {
			c.notePreexisting(strays)
		}
		if err != nil {
			log.Warn("the loaded keys claim no slots; CLUSTER ADDSLOTS serves those of unassigned ones", "slots", strays.Len(), "reason", err)
			return
		}
		if !claimed.IsEmpty() {
			log.Info("claimed the unassigned slots that the loaded data has keys in", "slots", claimed.Len())
		}
		if strays.RemoveAll(&claimed); !strays.IsEmpty() {
			log.Warn("the loaded data has keys in slots of other nodes, which clients cannot reach", "slots", strays.Len())
		}
		return
	}
}
