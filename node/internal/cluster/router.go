package cluster

import (
	"time"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/slots"
)

const (
	errNotServed    = engine.Error("CLUSTERDOWN Hash slot not served")
	errDown         = engine.Error("CLUSTERDOWN The cluster is down")
	errDownReadOnly = engine.Error("CLUSTERDOWN The cluster is down and only accepts read commands")
)

// Route implements engine.Router.
func (c *Cluster) Route(call *engine.Call, slot slots.Slot) error {
	r := c.routes.Load()
	if r.plain.Has(slot) && !r.view.Down && c.Agent.Leased(call.Time()) {
		return nil
	}
	return c.divert(call, slot, r)
}

// divert decides everything but a healthy primary's request for its own slot.
func (c *Cluster) divert(call *engine.Call, slot slots.Slot, r *routes) error {
	open, isOpen := r.open[slot]
	migrate := call.Spec().Name == "migrate" // it takes the keys from wherever they are
	if migrate && open.Importing && r.view.Self.IsPrimary() && !r.view.Recovering {
		return nil // a repair sends keys back while the owner is in doubt
	}
	owner := r.view.Owner(slot)
	if owner == nil {
		return errNotServed
	}
	if r.stranded.Has(slot) {
		return errDown
	}
	write := call.Flags()&spec.Write != 0
	channel := call.Spec().Flags&spec.PubSub != 0
	// A primary that is handing over gives up its lease without being down. Its
	// writes never get here: they are paused.
	handingOver := r.view.Pause != 0 && !write && !r.view.Down
	if !handingOver {
		if err := c.refuseIfDown(call, r, write, channel); err != nil {
			if view := c.viewAfterLastSlot(r); view != nil && view.Owner(slot) != nil {
				return moved(call, slot, view.Owner(slot))
			}
			return err
		}
	}
	serves := r.serves(call, slot, write, channel)
	switch {
	case r.held.Has(slot) && (serves || r.view.Self.IsPrimary()):
		return engine.ErrHeld
	case serves && handingOver && !channel && c.isDown(r, call.Time()):
		// The successor may be taking writes. Either outcome brings a new view.
		return engine.ErrHeld
	case serves && isOpen && !channel && !migrate:
		return routeOpen(call, open, r.view)
	case serves:
		return nil
	}
	return moved(call, slot, owner)
}

func moved(call *engine.Call, slot slots.Slot, owner *gossip.Node) error {
	return engine.Errorf("MOVED %d %s:%d", slot, Endpoint(owner, call.Config), owner.ClientPort(UsesTLS(call)))
}

// serves reports whether the call is for this node rather than for the slot's owner.
func (r *routes) serves(call *engine.Call, slot slots.Slot, write, channel bool) bool {
	if r.open[slot].Importing && (r.view.Self.IsPrimary() || !write && call.Client.ReadsFromReplica) {
		return call.Client.IsAsking() || call.Flags()&spec.Asking != 0
	}
	return r.owned.Has(slot) || r.shard.Has(slot) && !write && (channel || call.Client.ReadsFromReplica)
}

func (c *Cluster) refuseIfDown(call *engine.Call, r *routes, write, channel bool) error {
	// This is read before the lease, which ends the wait.
	awaitingLease := c.awaitingLease.Load()
	switch {
	case !c.isDown(r, call.Time()):
	case !r.view.Down && awaitingLease:
		return engine.ErrHeld
	case channel && call.Config.ClusterAllowPubSubShardWhenDown:
	case channel || !call.Config.ClusterAllowReadsWhenDown:
		return errDown
	case write:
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

// Endpoint returns the name by which clients are told to reach a node.
func Endpoint(n *gossip.Node, cfg *config.Config) string {
	switch {
	case cfg.ClusterPreferredEndpointType == config.EndpointIP:
		return n.Host
	case cfg.ClusterPreferredEndpointType == config.EndpointUnknown:
		return ""
	case n.Hostname == "":
		return "?"
	}
	return n.Hostname
}

// UsesTLS reports whether a call's client is to be told the TLS ports of nodes.
// One that is not on a TCP port is told those that the nodes themselves use.
func UsesTLS(call *engine.Call) bool {
	if client := call.Client; client != nil && client.Addr != "" && !client.Unix {
		return client.TLS
	}
	return call.Config.TLSCluster
}
