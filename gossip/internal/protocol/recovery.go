package protocol

import (
	"slices"
	"time"

	"github.com/slotd/slotd/gossip/internal/wire"
	"github.com/slotd/slotd/internal/lineage"
)

// After a restart the data decides. A primary may come back with an old
// snapshot, or with nothing, before anyone has noticed that it was gone. If it
// then served, its replicas would copy the loss. So it first hears from each
// replica that could have more, and yields if one has.
//
// No replica can have more than a primary that has loaded the very position at
// which it stopped, which its seal names. And it does not wait for one that had
// failed before it stopped. It asks those too, but only for a moment.

// recovery is the state of a restarted primary.
type recovery struct {
	recovering, yielding bool
	awaited              *node         // a member that it has yet to hear from
	best                 wire.Position // of the replicas that it can reach and that outdo it
}

// outdoes reports whether a restarted primary should yield to replica.
func outdoes(replica *node, at, primaryAt wire.Position) bool {
	return replica.isPromotable() && at.Ahead(primaryAt)
}

func (m *Machine) recoverData() {
	if !m.recovering || !m.loaded {
		return
	}
	var ahead, reachable, whole bool
	var best wire.Position
	m.awaited = nil
	for _, n := range m.members {
		switch {
		case !n.isPromotable() || m.status.Governed:
		case n.answeredAt == 0 || n.has(wire.Loading) || !n.isCurrent():
			if m.awaits(n) {
				m.awaited = n
			}
		case outdoes(n, n.latest.Position, m.position()):
			ahead, reachable = true, reachable || !n.suspected
			whole = whole || !n.suspected && n.isPrompt()
			if n.suspected {
				m.awaited = n
			} else if best == (wire.Position{}) || n.latest.Position.Ahead(best) {
				best = n.latest.Position
			}
		}
	}
	m.best, m.roundDue = best, m.roundDue || m.yielding && best != m.best
	// A copy that is not known to be whole may be worse than one that has not been heard of.
	if yielding := whole || reachable && m.awaited == nil; yielding != m.yielding {
		m.yielding, m.roundDue = yielding, true
		if yielding {
			m.notef("restarted with less data than a replica, which is asked to take over")
		}
	}
	if !ahead && m.awaited == nil {
		m.endRecovery()
	}
}

// passesOver reports whether a primary that yields keeps that from a member,
// because another has more. The two may not hear each other.
func (m *Machine) passesOver(n *node) bool {
	return n.Shard == m.self.Shard && m.best.Ahead(n.latest.Position)
}

// awaits reports whether to wait for a member whose position is not known.
func (m *Machine) awaits(n *node) bool {
	sealed := !m.seal.IsZero() && m.seal == m.position().Named()
	follows := n.Primary == m.self.ID || m.self.InSync != nil && slices.Contains(m.self.InSync.InStep, n.ID) && !n.IsPrimary()
	if !sealed && (n.answeredAt != 0 || follows && !slices.Contains(m.absent, n.ID)) {
		return true
	}
	moment := patience
	if sealed {
		moment = comparePatience * m.beat()
	}
	if m.now-m.loadedAt >= moment || n.refusedAt != 0 {
		return false
	}
	m.probe(n, patience)
	n.nextPing = min(n.nextPing, n.pingedAt+5*m.beat())
	return true
}

// endRecovery erases the seal, which is stored before the node is told that it may write.
func (m *Machine) endRecovery() {
	m.recovery, m.out.Changed = recovery{}, true
	if !m.seal.IsZero() {
		m.seal, m.out.Save = lineage.Position{}, true
	}
}

// Seal notes that this primary has stopped writing for good, at the position in
// status. The machine should keep running until IsInSyncStored.
func (m *Machine) Seal(now time.Duration, status Status) {
	m.sealing = true
	m.Tick(now, status)
	if seal := m.position().Named(); m.self.IsPrimary() && !m.recovering && seal != m.seal {
		m.seal, m.out.Save = seal, true
	}
}

// IsInSyncStored reports whether the voters have stored, or cannot store, which replicas are behind.
func (m *Machine) IsInSyncStored() bool { return !m.revoking || !m.asking }

// noteAbsences remembers which replicas fail while this primary serves.
func (m *Machine) noteAbsences() {
	var absent []wire.ID
	for _, n := range m.members {
		was := slices.Contains(m.absent, n.ID) && (n.answeredAt == 0 || n.suspected)
		if m.self.IsPrimary() && (was || n.failed && m.isLeased()) && !m.isFeeding(n) {
			absent = append(absent, n.ID)
		}
	}
	if !slices.Equal(absent, m.absent) {
		m.absent, m.out.Save = absent, true
	}
}

func (m *Machine) isFeeding(n *node) bool {
	return slices.ContainsFunc(m.followers.list, func(f *follower) bool { return f.id == n.ID && f.Up })
}
