package instance

import (
	"context"
	"net"
	"time"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/node/internal/commands/pubsubcmd"
	"github.com/slotd/slotd/node/internal/network/transport"
	"github.com/slotd/slotd/node/internal/pubsub/relay"
	"github.com/slotd/slotd/node/internal/status/info"
)

// maxRelayQueueBytes bounds the published messages that wait for one node.
const maxRelayQueueBytes = 64 << 20

// linkPubSub, in cluster mode, connects the broker to those of the other nodes.
func (n *Instance) linkPubSub() {
	if n.Cluster == nil {
		return
	}
	nodeID := func() string { return n.Cluster.View().Self.ID }
	r := relay.New(relay.Options{
		NodeID: nodeID,
		Dial: func(ctx context.Context, addr string) (net.Conn, error) {
			return n.Engine.Network.Dial(ctx, transport.Cluster, addr, 0)
		},
		Credentials: n.Cluster.Logins,
		// Giving up on a link loses messages, so a short node timeout does not hasten that.
		Timeout:        func() time.Duration { return max(n.Config.Get().ClusterNodeTimeout, 15*time.Second) },
		MaxQueuedBytes: maxRelayQueueBytes,
		Log:            n.Log,
	})
	n.onStop(r.Close)
	encrypted := n.Engine.Network.Encrypts(transport.Cluster)
	r.SetPeers(peersOf(n.Cluster.View(), encrypted))
	n.Cluster.Watch(func(view *gossip.View) { r.SetPeers(peersOf(view, encrypted)) })

	n.pubSubLinks = &pubsubcmd.Links{NodeID: nodeID, Relay: r, Interest: n.interest}
	n.info.Add(info.Stats, func(report *info.Report) {
		stats := r.Stats()
		report.Int64("pubsub_relayed_messages", stats.Sent)
		report.Int64("pubsub_relay_dropped_messages", stats.Dropped)
	})
}

// peersOf includes failed nodes, since one that is back takes subscribers before
// the others have cleared it.
func peersOf(view *gossip.View, encrypted bool) []relay.Peer {
	var peers []relay.Peer
	for _, node := range view.Nodes {
		if node != view.Self && node.Addr.IsValid() {
			peers = append(peers, relay.Peer{ID: node.ID, Addr: node.LinkAddr(encrypted).String(), SameShard: node.ShardID == view.Self.ShardID})
		}
	}
	return peers
}
