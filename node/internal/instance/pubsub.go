package instance

import (
	"cmp"
	"context"
	"net"
	"time"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/node/internal/command/pubsubcmd"
	"github.com/slotd/slotd/node/internal/info"
	"github.com/slotd/slotd/node/internal/pubsub/relay"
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
			return new(net.Dialer).DialContext(ctx, "tcp", addr)
		},
		Credentials: func() (user, password string) {
			cfg := n.Config.Get()
			return cfg.MasterUser, cmp.Or(cfg.MasterAuth, cfg.RequirePass)
		},
		// Giving up on a link loses messages, so a short node timeout does not hasten that.
		Timeout:        func() time.Duration { return max(n.Config.Get().ClusterNodeTimeout, 15*time.Second) },
		MaxQueuedBytes: maxRelayQueueBytes,
		Log:            n.Log,
	})
	n.onStop(r.Close)
	r.SetPeers(peersOf(n.Cluster.View()))
	n.Cluster.Watch(func(view *gossip.View) { r.SetPeers(peersOf(view)) })

	n.pubSubLinks = &pubsubcmd.Links{NodeID: nodeID, Relay: r}
	n.Engine.Broker.Observer = &n.pubSubLinks.Interest
	n.info.Add(info.Stats, func(report *info.Report) {
		stats := r.Stats()
		report.Int64("pubsub_relayed_messages", stats.Sent)
		report.Int64("pubsub_relay_dropped_messages", stats.Dropped)
	})
}

// peersOf includes failed nodes, since one that is back takes subscribers before
// the others have cleared it.
func peersOf(view *gossip.View) []relay.Peer {
	var peers []relay.Peer
	for _, node := range view.Nodes {
		if node != view.Self && node.Addr.IsValid() {
			peers = append(peers, relay.Peer{ID: node.ID, Addr: node.Addr.String(), SameShard: node.ShardID == view.Self.ShardID})
		}
	}
	return peers
}
