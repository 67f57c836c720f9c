package protocol

import (
	"github.com/slotd/slotd/gossip/internal/wire"
)

// After a restart the data decides. A primary may come back with an old
// snapshot, or with nothing, before anyone has noticed that it was gone. If it
// then served, its replicas would copy the loss. So it first hears from each
// replica that could take over, and yields if one has more.

// outdoes reports whether a restarted primary should yield to replica.
func outdoes(replica *node, at, primaryAt wire.Position) bool {
	return replica.isPromotable() && at.Ahead(primaryAt)
}

func (m *Machine) recoverData() {
	if !m.recovering || !m.loaded {
		return
	}
	undecided, yielding := false, false
	for _, n := range m.self.replicas {
		switch {
		case !n.isPromotable() || m.status.Governed:
		case n.answeredAt == 0 || n.has(wire.Loading) || !n.isCurrent():
			undecided = true
		case outdoes(n, n.latest.Position, m.position()):
			undecided, yielding = true, yielding || !n.suspected
		}
	}
	if yielding != m.yielding {
		m.yielding, m.roundDue = yielding, true
		if yielding {
			m.notef("restarted with less data than a replica, which is asked to take over")
		}
	}
	if !undecided {
		m.recovering, m.out.Changed = false, true
	}
}
