package cluster

import (
	"slices"
	"time"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/engine"
)

const errRecovering = engine.Error("LOADING this primary has restarted, and is comparing its data with its replicas'")

// shard is the Cluster as replication sees it.
type shard struct{ cluster *Cluster }

func (s shard) OwnID() string     { return s.cluster.View().Self.ID }
func (s shard) PrimaryID() string { return s.cluster.View().Self.PrimaryID }
func (s shard) HasMembers() bool  { return hasMembers(s.cluster.View()) }
func (s shard) Applied()          { s.cluster.Quorum.Acknowledge() }

// Leased is also true of a primary without slots, which nobody can replace.
func (s shard) Leased() bool {
	return s.cluster.Agent.Leased(time.Now()) || len(s.cluster.Agent.View().Self.Slots) == 0
}

// LinkChanged begins a failover, if the link has dropped because the primary has died.
func (s shard) LinkChanged() {
	s.cluster.Agent.Refresh()
	s.cluster.Quorum.Refresh()
}

// AdmitReplica keeps good data from being replaced by worse. A primary that has
// yielded stops recovering before it starts to follow.
func (s shard) AdmitReplica() error {
	if view := s.cluster.Agent.View(); view.Recovering || !view.Self.IsPrimary() && !s.cluster.engine.IsReplica() {
		return errRecovering
	}
	return nil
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
