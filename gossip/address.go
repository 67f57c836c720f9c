package gossip

import (
	"net"
	"net/netip"
	"slices"

	"github.com/slotd/slotd/gossip/internal/protocol"
	"github.com/slotd/slotd/gossip/internal/wire"
)

// plain returns the one form of ip that records use.
func plain(ip netip.Addr) netip.Addr { return ip.Unmap().WithZone("") }

// sourceFor returns the address that this machine sends from to reach peer. It
// asks the routing table and sends nothing.
func sourceFor(peer netip.AddrPort) (netip.Addr, error) {
	conn, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(peer))
	if err != nil {
		return netip.Addr{}, err
	}
	defer conn.Close()
	return plain(conn.LocalAddr().(*net.UDPAddr).AddrPort().Addr()), nil
}

// movedTo returns this machine's address towards the other members, if the
// address that the node remembers is no longer one of the machine's.
func movedTo(state *protocol.State) (netip.Addr, bool) {
	self := slices.IndexFunc(state.Records, func(r *wire.Record) bool { return r.ID == state.Self })
	if self < 0 || isLocal(state.Records[self].Peer.IP) {
		return netip.Addr{}, false
	}
	for i, r := range state.Records {
		if i != self && r.Peer.Bus().IsValid() {
			if ip, err := sourceFor(r.Peer.Bus()); err == nil {
				return ip, true
			}
		}
	}
	return netip.Addr{}, false
}

func isLocal(ip netip.Addr) bool {
	addrs, err := net.InterfaceAddrs()
	return ip.IsLoopback() || err != nil || slices.ContainsFunc(addrs, func(addr net.Addr) bool {
		prefix, err := netip.ParsePrefix(addr.String())
		return err == nil && plain(prefix.Addr()) == ip
	})
}
