package protocol

import (
	"time"

	"github.com/slotd/slotd/gossip/internal/wire"
)

// observe takes in the state of the node's data.
func (m *Machine) observe(status Status) {
	before := m.flags()
	m.status = status
	if !m.loaded && !status.Loading {
		m.loaded, m.linkedAt = true, m.now-status.Age
		if status.Offset < m.joined.Offset {
			m.joined = wire.Position{} // the files are older than that term
		}
		if status.Offset == 0 {
			m.joined = wire.Position{}
			m.edit(func(r *wire.Record) { r.Synced = false })
		}
	}
	if m.isLinked() || m.isLeased() {
		m.linkedAt = m.now
		if m.joined.Term != m.self.Term {
			m.joined, m.out.Save = wire.Position{Term: m.self.Term, Offset: status.Offset}, true
		}
	}
	if m.isLinked() && !m.self.Synced {
		m.edit(func(r *wire.Record) { r.Synced = true })
	}
	if primary := m.primary(); primary != nil && m.flags() != before {
		m.pingSoon(primary)
	}
}

func (m *Machine) isLinked() bool {
	return !m.self.IsPrimary() && m.status.Following == m.self.Primary
}

func (m *Machine) position() wire.Position {
	if !m.loaded || !m.self.IsPrimary() && !m.self.Synced {
		return wire.Position{}
	}
	return wire.Position{Term: m.joined.Term, Offset: m.status.Offset}
}

// isEligible reports whether this replica may replace a failed primary unasked.
// Its data must not have been much behind when the primary was last seen,
// unless the quorum will see to it that a better member takes over from it.
func (m *Machine) isEligible() bool {
	primary := m.primary()
	if primary == nil || !m.loaded || !m.self.isPromotable() {
		return false
	}
	if m.status.Governed || !m.self.Synced {
		return m.status.Governed
	}
	behind := max(primary.answeredAt, primary.knownSince) - m.linkedAt
	return m.settings.ValidityFactor == 0 || behind/m.settings.NodeTimeout <= time.Duration(m.settings.ValidityFactor)
}
