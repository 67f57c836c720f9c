package cluster

import (
	"maps"
	"time"

	"github.com/slotd/slotd/slots"
)

var everySlot = slots.SetOf(slots.Range{Last: slots.Count - 1})

// Share is what a node may answer a search of the whole cluster for.
type Share struct {
	// Served is the slots that it owns, and is not handing over.
	Served slots.Set
	// Leaving has those that are being moved key by key, with their target's ID.
	Leaving map[slots.Slot]string
	// Receivable is the slots in which any keys that it holds count, if their owner is sending them here.
	Receivable slots.Set
	// Departures is as of the moment before. While it stays the same, no key has left for another node.
	Departures uint64
}

// Share returns an empty share unless the node is a primary that may serve reads.
func (c *Cluster) Share() Share {
	r := c.routes.Load()
	share := Share{Departures: r.departures}
	if !r.view.Self.IsPrimary() || r.view.Recovering || c.isDown(r, time.Now()) && !c.engine.Config.Get().ClusterAllowReadsWhenDown {
		return share
	}
	share.Served, share.Receivable = r.unheld(), everySlot
	share.Receivable.RemoveAll(&r.arriving)
	share.Receivable.RemoveAll(&r.leftovers)
	for slot, open := range r.open {
		if share.Leaving == nil {
			share.Leaving = map[slots.Slot]string{}
		}
		if !open.Importing {
			share.Leaving[slot] = open.PeerID
		}
	}
	return share
}

// Departures is Share().Departures.
func (c *Cluster) Departures() uint64 { return c.routes.Load().departures }

func (r *routes) unheld() slots.Set {
	set := r.owned
	set.RemoveAll(&r.held)
	return set
}

// follow counts a departure if keys that the routes before could answer for may now leave.
func (r *routes) follow(before *routes) {
	if before == nil {
		return
	}
	lost, kept := before.unheld(), r.unheld()
	lost.RemoveAll(&kept)
	if r.departures = before.departures; !lost.IsEmpty() || !maps.Equal(before.open, r.open) {
		r.departures++
	}
}
