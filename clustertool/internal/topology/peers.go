package topology

import (
	"net/netip"
	"slices"
)

// SetPeers notes, by ID, where nodes reach each other. via is what the address
// of the viewing node resolves to. If that is its address for nodes, the caller
// is inside the nodes' network, where what they announce to clients may lead
// nowhere. Those addresses then replace the announced ones.
func (v View) SetPeers(peers map[string]netip.AddrPort, via []netip.AddrPort) {
	inside := slices.Contains(via, peers[v.Myself().ID])
	for _, m := range v {
		if m.Peer = peers[m.ID]; inside {
			m.Host, m.Port = m.PeerEndpoint()
		}
	}
	v.sort()
}
