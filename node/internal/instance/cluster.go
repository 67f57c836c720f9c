package instance

import (
	"context"
	"net"
	"net/netip"
	"time"

	"github.com/slotd/slotd/node/internal/cluster"
	"github.com/slotd/slotd/node/internal/command"
	"github.com/slotd/slotd/node/internal/config"
)

// joinCluster, in cluster mode, opens the bus and installs the router.
func (n *Instance) joinCluster() (err error) {
	if !n.Config.Get().ClusterEnabled {
		return nil
	}
	var bind []netip.Addr
	for _, addr := range n.Server.Addrs() {
		if tcp, ok := addr.(*net.TCPAddr); ok {
			bind = append(bind, tcp.AddrPort().Addr().Unmap())
		}
	}
	if n.Cluster, err = cluster.Start(n.Engine, bind, unreplicated{n.Engine}); err != nil {
		return err
	}
	n.Engine.Router = n.Cluster
	n.onStop(func() {
		if err := n.Cluster.Agent.Close(); err != nil {
			n.Log.Warn("closing the cluster bus", "error", err)
		}
	})
	return nil
}

// runCluster starts acting on the cluster's decisions, once the loops run.
func (n *Instance) runCluster() {
	if n.Cluster != nil {
		n.background(func(ctx context.Context) { n.Cluster.Run(ctx, n.Server.Responsive) })
	}
}

// handOver gives a primary's shard to a replica ahead of a shutdown. If that is
// called off, resume lets the node stand in elections again.
func (n *Instance) handOver(flags config.ShutdownFlags) (resume func()) {
	timeout := n.Config.Get().ShutdownTimeout
	if n.Cluster == nil || flags&config.ShutdownNow != 0 || timeout == 0 {
		return func() {}
	}
	return n.Cluster.Leave(timeout)
}

// unreplicated stands in for replication in a node that has none: it never
// reports a synced copy, so it is never promoted.
type unreplicated struct{ engine *command.Engine }

func (u unreplicated) Follow(netip.AddrPort) { u.engine.SetReplica(true) }
func (u unreplicated) Promote()              { u.engine.SetReplica(false) }

func (u unreplicated) PauseWrites() (int64, func()) { return 0, u.engine.Pause(command.PauseWrites) }

func (unreplicated) Progress() (int64, netip.AddrPort, time.Duration) {
	return 0, netip.AddrPort{}, 0
}
