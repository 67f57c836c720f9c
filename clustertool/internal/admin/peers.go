package admin

import (
	"context"
	"net"
	"net/netip"
	"strconv"

	"github.com/redis/go-redis/v9"

	"github.com/slotd/slotd/clustertool/internal/topology"
)

// learnPeers adds to the view of the slotd node at addr where nodes reach each other.
func learnPeers(ctx context.Context, client *redis.Client, view topology.View, addr string) error {
	request := redis.NewMapStringStringCmd(ctx, "CLUSTER", "PEERS")
	if err := client.Process(ctx, request); err != nil {
		return err
	}
	peers := map[string]netip.AddrPort{}
	for id, text := range request.Val() {
		peer, err := netip.ParseAddrPort(text)
		if err != nil {
			return err
		}
		peers[id] = peer
	}
	host, portText, _ := net.SplitHostPort(addr) // it has been dialled
	port, _ := strconv.ParseUint(portText, 10, 16)
	if myself := view.Myself(); !peers[myself.ID].IsValid() {
		myself.Host, myself.Port = host, int(port) // it has met nobody, and this address works
		return nil
	}
	ips, err := net.DefaultResolver.LookupNetIP(ctx, "ip", host)
	if err != nil {
		return err
	}
	via := make([]netip.AddrPort, len(ips))
	for i, ip := range ips {
		via[i] = netip.AddrPortFrom(ip.Unmap(), uint16(port))
	}
	view.SetPeers(peers, via)
	return nil
}

// meet introduces node to other.
func (a Admin) meet(ctx context.Context, node, other *topology.Member) error {
	host, port := other.PeerEndpoint()
	return a.cluster(ctx, node.Addr(), "MEET", host, port, other.BusPort)
}
