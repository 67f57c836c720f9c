package gossip

import (
	"net"
	"net/netip"
	"slices"
	"time"
)

const locateInterval = time.Second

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

// locator keeps track of the address of a node that listens on all interfaces.
type locator struct {
	// heldIP is the address that this machine was last known to have. One that a
	// MEET has shown from beyond a NAT is never the machine's, and is left alone.
	heldIP    netip.Addr
	locatedAt time.Duration
}

// followAddressLocked looks, while members do not answer, whether the reason is
// that this machine's address has changed.
func (a *Agent) followAddressLocked() {
	if a.locatedAt != 0 && a.now()-a.locatedAt < locateInterval {
		return
	}
	a.locatedAt = a.now()
	silent := a.machine.Silent()
	if ip := a.machine.Address().IP; len(silent) > 0 || ip != a.heldIP {
		a.locateLocked(silent...)
	}
}

// locateLocked gives a node that has no address, or has lost it, the one that
// reaches the first of peers that there is a route to.
func (a *Agent) locateLocked(peers ...netip.AddrPort) {
	if a.host != nil { // its address never changes
		return
	}
	ip := a.machine.Address().IP
	if ip.IsValid() && isLocal(ip) {
		a.heldIP = ip
		if !ip.IsLoopback() {
			return
		}
	} else if ip.IsValid() && ip != a.heldIP {
		return
	}
	for _, peer := range peers {
		if source, err := sourceFor(peer); err == nil && peer.IsValid() {
			a.machine.Relocate(a.now(), source)
			return
		}
	}
}

func isLocal(ip netip.Addr) bool {
	addrs, err := net.InterfaceAddrs()
	return ip.IsLoopback() || err != nil || slices.ContainsFunc(addrs, func(addr net.Addr) bool {
		prefix, err := netip.ParsePrefix(addr.String())
		return err == nil && plain(prefix.Addr()) == ip
	})
}
