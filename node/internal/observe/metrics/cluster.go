package metrics

import (
	"sync/atomic"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/node/internal/cluster/quorum"
)

func (c *collector) collectCluster(out output) {
	view := c.Cluster.View()
	out.gauge("cluster_ok", "Whether the node serves keys, rather than answer CLUSTERDOWN.", truth(!c.Cluster.IsDown()))
	out.gauge("cluster_epoch", "The current epoch, which each election raises.", int64(view.CurrentEpoch))
	out.gauge("cluster_slots_owned", "Slots that this node owns.", slotCount(view.Self))

	nodes, slots := map[string]int64{}, map[string]int64{}
	for _, n := range view.Nodes {
		state := "ok"
		if n.Failed {
			state = "failed"
		} else if n.Suspected {
			state = "suspected"
		}
		nodes[state]++
		slots[state] += slotCount(n)
	}
	for _, state := range []string{"ok", "suspected", "failed"} {
		out.gauge("cluster_nodes", "Members, by how this node sees them.", nodes[state], label{"state", state})
		out.gauge("cluster_slots", "Assigned slots, by how this node sees their owner.", slots[state], label{"state", state})
	}

	out.counter("cluster_failovers_total", "Times that this node has seen a shard's slots pass to another of its nodes.", c.failovers.seen.Load())
	out.counter("cluster_promotions_total", "Failovers in which this node took over.", c.failovers.won.Load())

	shard := c.Cluster.Quorum.Status()
	for _, mode := range []quorum.Mode{quorum.Async, quorum.Quorum, quorum.Mixed} {
		out.gauge("cluster_durability", "Whether this node's shard is in the mode.", truth(shard.Mode == mode), label{"mode", string(mode)})
	}
	out.gauge("cluster_durability_members", "Members whose majority counts, in quorum mode.", int64(shard.Members))
	out.gauge("cluster_durability_failures_tolerated", "Members that can fail without a loss or an outage, counting their votes; -1 without a majority.",
		int64(c.Cluster.Quorum.Tolerated()))
	out.gauge("cluster_voters", "Nodes whose majority lets a primary serve, and elects a replica.", int64(view.Seats))
	out.gauge("cluster_voters_spare", "Voters that can yet be lost; -1 without a majority.", int64(view.SpareVoters()))

	traffic := c.Cluster.Agent.Traffic()
	out.counter("cluster_bus_sent_total", "Messages sent on the bus.", int64(traffic.Sent))
	out.counter("cluster_bus_received_total", "Messages received on the bus.", int64(traffic.Received))
	out.counter("cluster_bus_dropped_total", "Messages dropped as garbage, as a stranger's, or for lack of room.", int64(traffic.Dropped))
}

func slotCount(n *gossip.Node) (count int64) {
	for _, r := range n.Slots {
		count += int64(r.Len())
	}
	return count
}

// failovers compares each view with the one before.
type failovers struct {
	seen, won atomic.Int64
	owners    map[string]string // the ID of the node with slots, by shard
}

func (f *failovers) observe(view *gossip.View) {
	owners := map[string]string{}
	for _, n := range view.Nodes {
		before, known := f.owners[n.ShardID]
		if len(n.Slots) == 0 {
			// Between an old primary's retreat and the new one's claim, a shard has no owner.
			if _, owned := owners[n.ShardID]; known && !owned {
				owners[n.ShardID] = before
			}
			continue
		}
		if owners[n.ShardID] = n.ID; known && before != n.ID {
			f.seen.Add(1)
			f.won.Add(truth(n == view.Self))
		}
	}
	f.owners = owners
}
