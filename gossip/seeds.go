package gossip

import (
	"net/netip"
	"time"
)

// NeedsSeeds reports whether the node has yet to join a cluster, or misses a
// member. Its user then calls [Agent.Seek] for every seed, again and again.
// present lists the client addresses that can be left out, because a member
// answers there.
func (a *Agent) NeedsSeeds() (present []netip.AddrPort, needed bool) {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.machine.NeedsSeeds()
}

// Seek looks for members at the bus address of a seed. A new node joins the
// cluster that it finds. Unlike [Agent.Meet], it never joins two clusters, and
// never brings back a node that was forgotten or reset.
func (a *Agent) Seek(addr netip.AddrPort) error {
	addr = netip.AddrPortFrom(plain(addr.Addr()), addr.Port())
	return a.apply(func(now time.Duration) error {
		a.locateLocked(addr)
		a.machine.Seek(now, addr)
		return nil
	})
}
