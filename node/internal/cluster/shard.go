package cluster

import (
	"slices"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/engine"
)

const errRecovering = engine.Error("LOADING this primary has restarted, and is comparing its data with its replicas'")

// guardReplication keeps good data from being replaced by worse.
func (c *Cluster) guardReplication() {
	c.replication.OnLinkChange = func() {
		c.Agent.Refresh()
		c.Quorum.Refresh()
	}
	c.replication.OnApplied = c.Quorum.Acknowledge
	c.replication.OwnID = func() string { return c.View().Self.ID }
	c.replication.PrimaryID = func() string { return c.View().Self.PrimaryID }
	c.replication.Guard = func() error {
		// A primary that has yielded stops recovering before it starts to follow.
		if view := c.Agent.View(); view.Recovering || !view.Self.IsPrimary() && !c.engine.IsReplica() {
			return errRecovering
		}
		return nil
	}
	c.replication.ExpectsReplica = func() bool { return hasMembers(c.View()) }
}

// hasMembers reports whether the node's shard has others.
func hasMembers(view *gossip.View) bool {
	return slices.ContainsFunc(view.Nodes, func(n *gossip.Node) bool { return n != view.Self && n.ShardID == view.Self.ShardID })
}

// addressOf returns where a node is replicated from.
func (c *Cluster) addressOf(n *gossip.Node) config.HostPort {
	addr := n.LinkAddr(c.engine.Config.Get().TLSReplication)
	return config.HostPort{Host: addr.Addr().String(), Port: int(addr.Port())}
}
