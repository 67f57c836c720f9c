package protocol

import (
	"errors"
	"net/netip"
	"slices"
	"time"

	"github.com/slotd/slotd/gossip/internal/wire"
)

// A node is its ID, whatever its address. Which nodes belong together is
// decided by operators alone: MEET joins two nodes, and with them their
// clusters. Any other message counts only if it carries this cluster's ID, so
// a stranger that inherits a member's address stays a stranger. The ID is
// minted at the first MEET; where two meet, the lower one spreads.

const maxMeetings = 4096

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
	m.settle()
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
	}
	return m.cluster != 0 && msg.Cluster == m.cluster && !m.tombstone(msg.From).InForce()
}

func (m *Machine) join(msg *wire.Message) {
	m.adoptCluster(msg.Cluster)
	if m.cluster == 0 {
		m.adoptCluster(m.newClusterID())
	}
	if m.tombstone(msg.From).InForce() {
		m.flipTombstone(msg.From)
	}
}

func (m *Machine) newClusterID() uint64 { return m.random.Uint64() | 1 }

func (m *Machine) adoptCluster(id uint64) {
	if id != 0 && (m.cluster == 0 || id < m.cluster) {
		m.cluster = id
		m.out.Save, m.roundDue = true, true
	}
}

// Relocate tells a node without a configured address that it is now at ip.
func (m *Machine) Relocate(now time.Duration, ip netip.Addr) {
	m.advance(now)
	m.learnAddress(ip)
	m.settle()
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
