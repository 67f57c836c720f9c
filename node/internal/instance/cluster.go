package instance

import (
	"context"
	"net"
	"net/netip"
	"slices"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/node/internal/cluster"
	"github.com/slotd/slotd/node/internal/commands/clustercmd"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/status/info"
)

// joinCluster opens the bus.
func (n *Instance) joinCluster() (err error) {
	var bind []netip.Addr
	for _, addr := range n.Server.Addrs() {
		if tcp, ok := addr.(*net.TCPAddr); ok && !slices.Contains(bind, tcp.AddrPort().Addr().Unmap()) {
			bind = append(bind, tcp.AddrPort().Addr().Unmap())
		}
	}
	if n.Cluster, err = cluster.Start(n.Engine, bind, n.Persistence, n); err != nil {
		return err
	}
	n.Replication = n.Cluster.Replication
	n.onStop(n.Replication.Close)
	n.Cluster.Watch(func(view *gossip.View) { n.Engine.SlotUsage.Keep(clustercmd.ShardSlots(view)) })
	n.onStop(func() {
		if err := n.Cluster.Agent.Close(); err != nil {
			n.Log.Warn("closing the cluster bus", "error", err)
		}
	})
	n.onStop(n.Cluster.Quorum.Close)
	n.background(n.Cluster.Quorum.Run)
	n.info.Add(info.Cluster, n.Cluster.Quorum.Report)
	return nil
}

// rejoinQuorum follows the loading of the files.
func (n *Instance) rejoinQuorum() {
	if n.Cluster != nil {
		n.Cluster.Loaded(n.Persistence.StartedFromAOF())
	}
}

// retire precedes the final save. It stops the journal, pings and all, so that the seal names what is saved.
func (n *Instance) retire() (resume func()) {
	if n.Cluster == nil {
		return func() {}
	}
	relink := n.Replication.Withdraw()
	_, resumeJournal := n.Replication.PauseWrites()
	rejoinQuorum := n.Cluster.Quorum.Retire()
	return func() {
		rejoinQuorum()
		resumeJournal()
		relink()
	}
}

// seal follows the final save.
func (n *Instance) seal() {
	if n.Cluster != nil {
		n.Cluster.Seal()
	}
}

// runCluster starts acting on the cluster's decisions, once the loops run.
func (n *Instance) runCluster() {
	if n.Cluster != nil {
		n.background(func(ctx context.Context) { n.Cluster.Run(ctx, n.Server.NewWatch().Responsive) })
		n.Cluster.AwaitReconciled() // a replica must know that it is one before it loads its files
		n.followSeeds()
		n.warnOfOpenBus()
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

func (n *Instance) warnOfOpenBus() {
	if !n.Engine.IsPasswordless() && n.Cluster.IsBusOpen() {
		n.Log.Warn("clients need a password, but whoever reaches the cluster bus can join the cluster and take its slots: set cluster-secret")
	}
	if n.Config.Get().TLSCluster && n.Cluster.IsBusOpen() {
		n.Log.Warn("tls-cluster does not encrypt or authenticate the cluster bus: set cluster-secret")
	}
}
