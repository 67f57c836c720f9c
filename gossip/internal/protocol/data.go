package protocol

import (
	"github.com/slotd/slotd/gossip/internal/wire"
)

// observe takes in the state of the node's data.
func (m *Machine) observe(status Status) {
	before := m.flags()
	if status.Sick != m.status.Sick {
		m.roundDue, m.out.Changed = true, true
	}
	m.status = status
	if !m.loaded && !status.Loading {
		m.loaded, m.linkedAt, m.loadedAt, m.loadedOffset = true, m.now-status.Age, m.now, status.Offset
		if status.Offset < m.joined.Offset {
			m.joined = wire.Position{} // the files are older than that term
		}
		if !m.hasData() {
			m.joined = wire.Position{}
			m.edit(func(r *wire.Record) { r.Synced = false })
		}
	}
	m.hasLed = m.hasLed || m.isLeased()
	if m.isLinked() || m.isLeased() {
		m.linkedAt = m.now
		if m.joined.Term != m.self.Term {
			m.joined, m.out.Save = wire.Position{Term: m.self.Term, Offset: status.Offset}, true
		}
	}
	if m.self.NoFailover != (m.settings.NoFailover || status.Halted) {
		m.publishSettings()
	}
	if m.isLinked() && !m.self.Synced {
		m.edit(func(r *wire.Record) { r.Synced = true })
	}
	if primary := m.primary(); primary != nil && m.flags() != before {
		m.pingSoon(primary)
	}
}

// Applied brings a replica's position up to date between ticks, so that its
// answers leave out no write: a restarted primary relies on them.
func (m *Machine) Applied(status Status) {
	if m.loaded && !m.self.IsPrimary() && !status.Loading && status.Shard == m.status.Shard {
		m.status.Offset, m.status.Lineage.Position = status.Offset, status.Lineage.Position
	}
}

func (m *Machine) isLinked() bool {
	return !m.self.IsPrimary() && m.status.Following == m.self.Primary
}

// hasData reports whether the node holds anything that may be its shard's.
func (m *Machine) hasData() bool {
	if m.status.Lineage.Position.IsZero() {
		return m.status.Offset > 0
	}
	return m.status.Shard == m.self.Shard
}

// position returns what the node holds of its shard's history. Data that names
// its history speaks for itself. For any other, nodes.conf has to.
func (m *Machine) position() wire.Position {
	position := m.positionInHistory()
	ours := m.status.Lineage.Position.IsZero() || m.status.Shard == m.self.Shard
	position.HasKeys = m.loaded && ours && m.status.Lineage.HasKeys
	return position
}

func (m *Machine) positionInHistory() wire.Position {
	switch named := m.status.Lineage.Position; {
	case !m.loaded || !named.IsZero() && m.status.Shard != m.self.Shard:
	case !named.IsZero():
		return wire.Position{Term: m.joined.Term, Offset: named.Offset, Tenure: named.Tenure}
	case m.recovering:
		return wire.Position{Term: m.joined.Term, Offset: m.loadedOffset}
	case m.self.IsPrimary() || m.self.Synced:
		return wire.Position{Term: m.joined.Term, Offset: m.status.Offset}
	}
	return wire.Position{}
}
