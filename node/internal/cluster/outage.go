package cluster

import (
	"time"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/node/internal/engine"
)

const (
	errNotServed    = engine.Error("CLUSTERDOWN Hash slot not served")
	errDown         = engine.Error("CLUSTERDOWN The cluster is down")
	errDownReadOnly = engine.Error("CLUSTERDOWN The cluster is down and only accepts read commands")
)

// checkOutage refuses, holds or redirects a request that the node cannot vouch for.
func (c *Cluster) checkOutage(q request, r *routes) error {
	switch {
	case r.view.Owner(q.slot) == nil:
		return errNotServed
	case r.stranded.Has(q.slot):
		return errDown
	case r.readsDuringHandover(q):
		return nil
	}
	err := c.refuseIfDown(q, r)
	if err != nil {
		if view := c.viewAfterLastSlot(r); view != nil && view.Owner(q.slot) != nil {
			return moved(q.Call, q.slot, view.Owner(q.slot))
		}
	}
	return err
}

// A primary that is handing over gives up its lease without being down. Its
// writes are paused before they are routed.
func (r *routes) readsDuringHandover(q request) bool {
	return r.view.Pause != 0 && !q.write && !r.view.Down
}

func (c *Cluster) refuseIfDown(q request, r *routes) error {
	// This is read before the lease, which ends the wait.
	awaitingLease := c.awaitingLease.Load()
	switch {
	case !c.isDown(r, q.Time()):
	case !r.view.Down && awaitingLease:
		return engine.ErrHeld
	case q.channel && q.Config.ClusterAllowPubSubShardWhenDown:
	case q.channel || !q.Config.ClusterAllowReadsWhenDown:
		return errDown
	case q.write:
		return errDownReadOnly
	}
	return nil
}

func (c *Cluster) isDown(r *routes, now time.Time) bool {
	return r.view.Down || len(r.view.Self.Slots) > 0 && !c.Agent.Leased(now)
}

// viewAfterLastSlot returns the Agent's view if r has yet to show that others
// serve all of this node's slots. The lease ends with the last, which is no outage.
func (c *Cluster) viewAfterLastSlot(r *routes) *gossip.View {
	if view := c.Agent.View(); !r.view.Down && !view.Down && len(view.Self.Slots) == 0 {
		return view
	}
	return nil
}

// IsDown reports whether the node refuses commands that name keys.
func (c *Cluster) IsDown() bool {
	r := c.routes.Load()
	return r.view.Down || r.view.Pause == 0 && c.isDown(r, time.Now()) && c.viewAfterLastSlot(r) == nil
}
