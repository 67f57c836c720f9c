package protocol

import (
	"net/netip"
	"slices"
	"time"

	"github.com/slotd/slotd/gossip/internal/wire"
)

// A seed is an address at which a member may be. Unlike a MEET it proves
// nothing, so a Seek only draws an Offer, which the usual rules admit or refuse.
// That is how members find each other at new addresses.
//
// A node without a cluster goes further. With others like it, it shares the ID
// unformed. Of the nodes that offer a real cluster it chooses one, drops its
// acquaintances and asks that one to admit it. So it never links two clusters,
// and no cluster draws in a node that has not asked.

const (
	// seekAfter is how long a ping goes unanswered before its node is sought.
	seekAfter = time.Second
	// choicePatience is how long a new node waits for the one that it has chosen.
	choicePatience = 5 * time.Second
	// maxForeignNodes limits the nodes of other clusters that the log names only once.
	maxForeignNodes = 64
)

// search is a node's progress with its seeds.
type search struct {
	chosen       wire.ID
	chosenAt     time.Duration
	foreignNodes []wire.ID
}

// Address returns where other nodes are told to reach this one.
func (m *Machine) Address() wire.Address { return m.self.Peer }

// Silent returns the bus addresses of the members that do not answer there.
func (m *Machine) Silent() (addrs []netip.AddrPort) {
	for _, n := range m.nodes {
		if m.isSilent(n) {
			addrs = append(addrs, n.Peer.Bus())
		}
	}
	return addrs
}

func (m *Machine) isSilent(n *node) bool {
	return n != m.self && (n.suspected || n.answeredAt == 0 || n.unansweredSince != 0 && m.now-n.unansweredSince > seekAfter)
}

// NeedsSeeds reports whether peers are missing. present is then the client
// addresses that need no Seek, because a member answers there.
func (m *Machine) NeedsSeeds() (present []netip.AddrPort, needed bool) {
	needed = m.isNew() || len(m.nodes) == 1 || slices.ContainsFunc(m.nodes, m.isSilent)
	if !needed || m.cluster == withdrawn {
		return nil, false
	}
	for _, n := range m.nodes {
		if n != m.self && !m.isSilent(n) {
			present = append(present, netip.AddrPortFrom(n.Peer.IP, n.Peer.Port), netip.AddrPortFrom(n.Peer.IP, n.Peer.TLSPort))
		}
	}
	return present, true
}

// Seek looks for members at the bus address of a seed. It is not repeated.
func (m *Machine) Seek(now time.Duration, addr netip.AddrPort) {
	m.advance(now)
	if m.cluster != withdrawn {
		m.acceptCompany()
		m.sendSeek(addr)
	}
}

func (m *Machine) sendSeek(addr netip.AddrPort) {
	m.sendTo(addr, wire.Seek, wire.Message{Records: []*wire.Record{m.self.Record}, Subject: m.choice()})
}

func (m *Machine) isNew() bool { return m.cluster == 0 || m.cluster == unformed }

// choice returns the node that this one is asking to admit it, or zero.
func (m *Machine) choice() wire.ID {
	if m.cluster != 0 || m.now-m.search.chosenAt > choicePatience {
		return wire.ID{}
	}
	return m.search.chosen
}

// acceptCompany makes a new node admit others like it.
func (m *Machine) acceptCompany() {
	if m.cluster == 0 && m.choice().IsZero() {
		m.cluster, m.out.Save = unformed, true
	}
}

func (m *Machine) onSeek(msg *wire.Message) bool {
	switch {
	case msg.From == m.self.ID:
		return true // seeds name the node itself too
	case m.cluster == withdrawn || m.tombstone(msg.From).InForce():
		return false
	case msg.Cluster == unformed:
		m.acceptCompany()
	case msg.Cluster == 0 && msg.Subject == m.self.ID && isFormed(m.cluster):
		m.merge(msg)
		m.recompute()
	}
	offer := wire.Message{Records: []*wire.Record{m.self.Record}}
	if m.byID[msg.From] != nil {
		offer.To = msg.From.Tag()
	}
	m.sendTo(msg.Records[0].Peer.Bus(), wire.Offer, offer)
	return true
}

// considerOffer reports whether an Offer from outside this node's cluster makes
// the node a member of the sender's.
func (m *Machine) considerOffer(msg *wire.Message) bool {
	sender := msg.Records[0]
	if !isFormed(msg.Cluster) || m.cluster == withdrawn {
		return false
	}
	if !m.isNew() {
		m.noteForeignNode(sender)
		return false
	}
	if m.choice().IsZero() {
		for _, n := range slices.Clone(m.nodes) {
			if n != m.self {
				m.remove(n)
			}
		}
		m.cluster, m.out.Save = 0, true
		m.search.chosen, m.search.chosenAt = sender.ID, m.now
		m.recompute()
	}
	switch {
	case sender.ID != m.search.chosen:
		return false
	case msg.To == 0: // it has yet to admit this node
		m.sendSeek(sender.Peer.Bus())
		return false
	}
	m.adoptCluster(msg.Cluster)
	return true
}

func (m *Machine) noteForeignNode(r *wire.Record) {
	known := m.search.foreignNodes
	if !slices.Contains(known, r.ID) {
		known = append(known, r.ID)
		m.search.foreignNodes = known[max(0, len(known)-maxForeignNodes):]
		m.notef("the seed at %s is node %s of another cluster; only CLUSTER MEET joins two clusters", r.Peer.Bus(), r.ID)
	}
}

// onOffer tells a member that has been found where this node is.
func (m *Machine) onOffer(from *node) {
	m.send(from, wire.Update, wire.Message{Records: m.introduction()})
	m.pingSoon(from)
}
