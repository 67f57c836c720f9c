package instance

import (
	"context"
	"net"
	"net/netip"

	"github.com/slotd/slotd/node/internal/cluster/seeds"
	"github.com/slotd/slotd/node/internal/network/transport"
)

// followSeeds looks for missing peers at cluster-seeds for as long as the node runs.
func (n *Instance) followSeeds() {
	n.background(func(ctx context.Context) {
		seeds.Run(ctx, seeds.Options{
			Agent:  n.Cluster.Agent,
			Config: n.Config.Get,
			Resolve: func(ctx context.Context, host string) ([]netip.Addr, error) {
				return net.DefaultResolver.LookupNetIP(ctx, "ip", host)
			},
			Dial: func(ctx context.Context, addr string) (net.Conn, error) {
				return n.Engine.Network.Dial(ctx, transport.Cluster, addr, 0)
			},
			Log: n.Log,
		})
	})
}
