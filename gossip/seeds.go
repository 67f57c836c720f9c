package gossip

import (
	"net/netip"
	"time"

	"github.com/slotd/slotd/gossip/internal/protocol"
	"github.com/slotd/slotd/slots"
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

// ErrViewIncomplete says that [Agent.ClaimLoaded] is worth trying again.
var ErrViewIncomplete = protocol.ErrViewIncomplete

// ErrJoining says that [Agent.ClaimLoaded] claims nothing, as the keys are from before the node joined.
var ErrJoining = protocol.ErrJoining

// ClaimLoaded is [Agent.AddSlots] for the slots that this primary's files have
// keys in. It returns those that it has claimed, which no other node does. It
// refuses a node that is joining a cluster, as a new one with seeds always is.
func (a *Agent) ClaimLoaded(set *slots.Set, seeded bool) (claimed slots.Set, _ error) {
	err := a.apply(func(now time.Duration) (err error) {
		claimed, err = a.machine.ClaimLoaded(now, *set, seeded)
		return err
	})
	return claimed, err
}
