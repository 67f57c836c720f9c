package cluster

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"slices"
	"time"

	"github.com/slotd/slotd/gossip"
)

const (
	resolveTimeout = 5 * time.Second
	// farewell is how long a node that has handed over stays to redirect the
	// clients whose writes it held back.
	farewell = 100 * time.Millisecond
	// sealPatience is how long a primary that stops waits for the voters to learn who is behind.
	sealPatience = 500 * time.Millisecond
)

// ErrBadAddress says that a host is neither an IP address nor a known name.
var ErrBadAddress = errors.New("invalid node address")

// Meet introduces this node to the one with the given bus port at host.
func (c *Cluster) Meet(host string, busPort uint16) error {
	ctx, cancel := context.WithTimeout(context.Background(), resolveTimeout)
	defer cancel()
	ips, err := net.DefaultResolver.LookupNetIP(ctx, "ip", host)
	if err != nil || len(ips) == 0 || ips[0].Unmap().IsUnspecified() {
		return ErrBadAddress
	}
	// Of a name's addresses, the best is in the family that is bound first.
	best := slices.IndexFunc(ips, func(ip netip.Addr) bool { return ip.Unmap().Is4() == c.bind[0].Is4() })
	return c.Agent.Meet(netip.AddrPortFrom(ips[max(best, 0)], busPort))
}

// Zone implements engine.Router.
func (c *Cluster) Zone() string { return c.View().Self.Zone }

// IsBusOpen reports whether a node without cluster-secret can use the bus.
func (c *Cluster) IsBusOpen() bool { return c.settingsOf(c.engine.Config.Get()).IsOpen() }

// IsSpare reports whether the cluster would lose nothing with this node's data: it
// is the replica of a primary that works, or has no slots and no keys.
func (c *Cluster) IsSpare() bool {
	view := c.Agent.View()
	if primary := view.Node(view.Self.PrimaryID); primary != nil {
		return !primary.Failed && !primary.Suspected
	}
	return view.Self.IsPrimary() && len(view.Self.Slots) == 0 && c.engine.Store.IsEmpty()
}

// AwaitSuccessor reports whether a node that cannot save has become spare, within
// the time that its shard needs to replace a sick or silent primary.
func (c *Cluster) AwaitSuccessor(cancel <-chan struct{}) bool {
	const poll = 10 * time.Millisecond
	deadline := time.After(c.engine.Config.Get().ClusterNodeTimeout + 2*time.Second)
	for !c.IsSpare() {
		view := c.Agent.View()
		if !slices.ContainsFunc(view.Nodes, func(n *gossip.Node) bool { return n != view.Self && n.ShardID == view.Self.ShardID && !n.Failed }) {
			return false
		}
		select {
		case <-cancel:
			return false
		case <-deadline:
			return false
		case <-time.After(poll):
		}
	}
	return true
}

// Seal follows the final save of a node whose journal has stopped.
func (c *Cluster) Seal() {
	ctx, cancel := context.WithTimeout(context.Background(), sealPatience)
	defer cancel()
	if err := c.Agent.Seal(ctx); err != nil && ctx.Err() == nil {
		c.engine.Log.Warn("cannot record the clean stop, so the next start will wait for the replicas", "error", err)
	}
}

// Leave hands a primary's shard to a replica before the node stops, waiting for
// timeout at most. If the node stays after all, resume must be called.
func (c *Cluster) Leave(timeout time.Duration) (resume func()) {
	ctx, cancel := context.WithTimeout(context.Background(), timeout)
	defer cancel()
	wasPrimary := c.View().Self.IsPrimary()
	resume, err := c.Agent.Leave(ctx)
	if err != nil {
		c.engine.Log.Warn("stopping without a handover", "error", err)
	}
	if c.AwaitReconciled(); wasPrimary && !c.View().Self.IsPrimary() {
		time.Sleep(farewell)
	}
	return resume
}
