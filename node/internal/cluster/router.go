package cluster

import (
	"time"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/node/internal/command"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/slots"
)

const (
	errNotServed    = command.Error("CLUSTERDOWN Hash slot not served")
	errDown         = command.Error("CLUSTERDOWN The cluster is down")
	errDownReadOnly = command.Error("CLUSTERDOWN The cluster is down and only accepts read commands")
)

// routes is a view, laid out for the request path. It is immutable.
type routes struct {
	view  *gossip.View
	owned slots.Set // by this node
	shard slots.Set // by this node or its primary
}

func newRoutes(view *gossip.View) *routes {
	r := &routes{view: view, owned: slots.SetOf(view.Self.Slots...)}
	r.shard = r.owned
	if primary := view.Node(view.Self.PrimaryID); primary != nil {
		r.shard = slots.SetOf(primary.Slots...)
	}
	return r
}

// publish routes by the Agent's latest view, and returns the routes in force. A
// view that makes this node a primary waits until the node is ready to be one;
// meanwhile clients are sent back to the old primary.
func (c *Cluster) publish() *routes {
	c.routesMu.Lock()
	defer c.routesMu.Unlock()
	current, view := c.routes.Load(), c.Agent.View()
	if current == nil || current.view != view && (c.promoted || !view.Self.IsPrimary()) {
		current = newRoutes(view)
		c.routes.Store(current)
	}
	c.promoted = c.promoted && view.Self.IsPrimary()
	return current
}

// Route implements command.Router.
func (c *Cluster) Route(call *command.Call, slot slots.Slot) error {
	r := c.routes.Load()
	if r.owned.Has(slot) && !r.view.Down && c.Agent.Leased(call.Time()) {
		return nil
	}
	return c.divert(call, slot, r)
}

// divert decides everything but a healthy primary's request for its own slot.
func (c *Cluster) divert(call *command.Call, slot slots.Slot, r *routes) error {
	owner := r.view.Owner(slot)
	if owner == nil {
		return errNotServed
	}
	write := call.Flags()&command.Write != 0
	channel := call.Spec().Flags&command.PubSub != 0
	// A primary that is handing over has given up its lease, but nobody writes
	// anywhere until that ends. Its own writes never get here: they are paused.
	handingOver := r.view.Pause != 0 && !write && !r.view.Down
	switch {
	case handingOver || !c.isDown(r, call.Time()):
	case channel && call.Config.ClusterAllowPubSubShardWhenDown:
	case channel || !call.Config.ClusterAllowReadsWhenDown:
		return errDown
	case write:
		return errDownReadOnly
	}
	if r.owned.Has(slot) || r.shard.Has(slot) && !write && (channel || call.Client.ReadsFromReplica) {
		return nil
	}
	return command.Errorf("MOVED %d %s:%d", slot, Endpoint(owner, call.Config), owner.Port)
}

func (c *Cluster) isDown(r *routes, now time.Time) bool {
	return r.view.Down || len(r.view.Self.Slots) > 0 && !c.Agent.Leased(now)
}

// IsDown reports whether the node refuses commands that name keys.
func (c *Cluster) IsDown() bool {
	r := c.routes.Load()
	return r.view.Down || r.view.Pause == 0 && c.isDown(r, time.Now())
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
