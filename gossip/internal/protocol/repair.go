package protocol

import (
	"slices"
	"time"

	"github.com/slotd/slotd/gossip/internal/wire"
)

// A record that gets lost shows as a differing digest in the next heartbeat. The
// two nodes then swap the fingerprints of their records, and send each other the
// rest. With what the receiver has, that makes the sender's whole state.

// repairWindow is how long a differing digest remains a reason to repair.
const repairWindow = time.Second

// repair starts at most one exchange, with a random node whose digest differs.
func (m *Machine) repair() {
	if m.now-m.repairedAt < 5*m.beat() || m.now-m.differedAt >= repairWindow {
		return
	}
	var chosen *node
	differing := 0
	for _, n := range m.nodes {
		if n.differedAt != 0 && m.now-n.differedAt < repairWindow && m.differs(&n.latest) {
			if differing++; m.random.IntN(differing) == 0 {
				chosen = n
			}
		}
	}
	if chosen == nil || !chosen.Peer.Bus().IsValid() {
		return
	}
	if chosen.differedAt, m.repairedAt = 0, m.now; chosen.isExtensible() {
		m.send(chosen, wire.StateRequest, wire.Message{Records: m.introduction(), Known: m.fingerprints()})
	} else {
		m.out.Exchanges = append(m.out.Exchanges, chosen.Peer.Bus())
	}
}

func (m *Machine) fingerprints() []uint64 {
	known := make([]uint64, len(m.nodes))
	for i, n := range m.nodes {
		known[i] = n.hash ^ n.extensionHash
	}
	slices.Sort(known)
	return known
}

// sendState answers a message with Known. The answer to a StateRequest asks in turn.
func (m *Machine) sendState(to *node, request *wire.Message) {
	state := wire.Message{Tombstones: m.tombstones}
	for _, n := range m.nodes {
		if _, known := slices.BinarySearch(request.Known, n.hash^n.extensionHash); !known {
			state.Records = append(state.Records, n.Record)
		}
	}
	if request.Kind == wire.StateRequest {
		state.Known = m.fingerprints()
	}
	m.send(to, wire.State, state)
}

// FullState returns the message that this node gives in an exchange of format 1.
func (m *Machine) FullState() []byte {
	state := wire.Message{Records: m.allRecords(), Tombstones: m.tombstones}
	if m.yielding && !slices.ContainsFunc(m.self.replicas, m.passesOver) {
		state.Flags = wire.Yielding
	}
	return m.encode(wire.State, &state)
}
