package protocol

import (
	"errors"
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/slotd/slotd/gossip/internal/wire"
)

// A node is its ID, whatever its address. Only an operator's MEET joins two
// clusters. Any other message counts only if it carries this cluster's ID, so
// a node of another cluster that inherits a member's address stays outside. The ID is
// minted at the first MEET or role; where two meet, the lower one spreads.

const maxMeetings = 4096

// Besides zero, which is a new node's, two cluster IDs name no cluster.
const (
	// unformed is shared by the new nodes that seeds have brought together.
	unformed = math.MaxUint64
	// withdrawn is left by RESET. It keeps seeds from bringing the node back.
	withdrawn = unformed - 1
)

func isFormed(cluster uint64) bool { return cluster != 0 && cluster < withdrawn }

// meeting is a MEET that awaits its answer.
type meeting struct {
	addr             netip.AddrPort
	sendAt, deadline time.Duration
}

// Meet introduces this node to the one whose bus is at addr. local is this
// node's address on the route there.
func (m *Machine) Meet(now time.Duration, addr netip.AddrPort, local netip.Addr) error {
	m.advance(now)
	m.endMeeting(addr)
	if len(m.meetings) >= maxMeetings {
		return errors.New("Too many handshakes are in progress")
	}
	m.learnAddress(local)
	m.meetings = append(m.meetings, meeting{addr: addr, deadline: m.now + max(m.settings.NodeTimeout, time.Second)})
	m.recompute()
	m.sendMeetings()
	return nil
}

func (m *Machine) sendMeetings() {
	m.meetings = slices.DeleteFunc(m.meetings, func(mt meeting) bool {
		if m.now > mt.deadline {
			m.notef("no node answered the MEET at %s", mt.addr)
		}
		return m.now > mt.deadline
	})
	for i := range m.meetings {
		if mt := &m.meetings[i]; m.now >= mt.sendAt {
			mt.sendAt = m.now + 2*m.idleBeat()
			m.sendTo(mt.addr, wire.Meet, wire.Message{Dialed: mt.addr, Records: m.introduction()})
		}
	}
}

// endMeeting reports whether a MEET with addr was in progress.
func (m *Machine) endMeeting(addr netip.AddrPort) bool {
	before := len(m.meetings)
	m.meetings = slices.DeleteFunc(m.meetings, func(mt meeting) bool { return mt.addr == addr })
	return len(m.meetings) < before
}

func (m *Machine) onMeet(from *node, msg *wire.Message) {
	m.send(from, wire.Welcome, wire.Message{Dialed: msg.Dialed, Records: m.introduction()})
}

// admit decides whether a message counts, and makes the joins that it implies.
func (m *Machine) admit(msg *wire.Message) bool {
	switch {
	case msg.From == m.self.ID:
		if msg.Kind == wire.Meet {
			m.endMeeting(msg.Dialed)
		}
		return false
	case msg.To != 0 && msg.To != m.self.ID.Tag():
		return false
	case msg.Kind == wire.Meet:
		m.learnAddress(msg.Dialed.Addr())
		m.join(msg)
		return true
	case msg.Kind == wire.Welcome && m.endMeeting(msg.Dialed):
		m.join(msg)
		return true
	case msg.To != 0 && m.byID[msg.From] != nil:
		// The two know each other, so a differing cluster ID is one that a
		// MEET elsewhere has merged.
		m.adoptCluster(msg.Cluster)
		return true
	case m.tombstone(msg.From).InForce():
		return false
	case m.cluster != 0 && m.cluster != withdrawn && msg.Cluster == m.cluster:
		return true
	}
	return msg.Kind == wire.Offer && m.considerOffer(msg)
}

func (m *Machine) join(msg *wire.Message) {
	m.adoptCluster(msg.Cluster)
	if !isFormed(m.cluster) {
		m.adoptCluster(m.newClusterID())
	}
	if m.tombstone(msg.From).InForce() {
		m.flipTombstone(msg.From)
	}
}

// form gives a cluster ID to a node that has slots or a primary, as it now has
// something to lose to another cluster.
func (m *Machine) form() {
	if !isFormed(m.cluster) && (len(m.self.Slots) > 0 || !m.self.IsPrimary()) {
		m.adoptCluster(m.newClusterID())
	}
}

func (m *Machine) newClusterID() uint64 { return 1 + m.random.Uint64N(withdrawn-1) }

func (m *Machine) adoptCluster(id uint64) {
	if isFormed(id) && (m.cluster == 0 || id < m.cluster) {
		m.cluster = id
		m.out.Save, m.roundDue = true, true
	}
}

// Relocate tells a node without a configured address that it is now at ip.
func (m *Machine) Relocate(now time.Duration, ip netip.Addr) {
	m.advance(now)
	m.learnAddress(ip)
	m.recompute()
}

// learnAddress notes an address that has proved to be this node's. A loopback
// address never replaces one that other machines can reach.
func (m *Machine) learnAddress(ip netip.Addr) {
	known := m.self.Peer.IP
	if m.settings.Address.IP.IsValid() || !ip.IsValid() || ip.IsUnspecified() ||
		ip.IsLoopback() && known.IsValid() && !known.IsLoopback() {
		return
	}
	m.edit(func(r *wire.Record) { r.Peer.IP = ip })
	m.publishSettings()
}
