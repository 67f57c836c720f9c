package protocol

import (
	"time"

	"github.com/slotd/slotd/gossip/internal/wire"
	"github.com/slotd/slotd/slots"
)

// When a shard loses slots, or a move to it is aborted, their keys must go. The
// node remembers such slots until it is told that its memory and its files are
// rid of them, so neither a restart nor a failover leaves keys behind. No other keys
// are ever condemned: those of a foreign slot may be the only copy of a restored backup.

type leftoverState struct {
	held      slots.Set // what the shard owns or is receiving
	leftovers slots.Set
	// divided are the slots that have been open since their last atomic move. A
	// repair may give one to either side first, and fetch the other's keys after.
	divided slots.Set
	// startedAlone says that the node knew no other when it started, so its files are from no cluster that it is in now.
	startedAlone bool
}

func (m *Machine) trackLeftovers() {
	lost := m.held
	m.held = m.incoming()
	if leader := m.leaders[m.self.Shard]; leader != nil {
		addRanges(&m.held, leader.owned)
		for _, open := range leader.Open {
			if open.Direction == wire.Importing {
				m.leftovers.Remove(open.Slot)
			}
		}
	}
	m.trackDivided()
	lost.RemoveAll(&m.divided)
	lost.Intersect(&m.assigned)
	m.leftovers.AddAll(&lost)
	m.leftovers.RemoveAll(&m.held)

	if m.recovering && len(m.self.Slots) == 0 && m.held.IsEmpty() && m.self.Move.Phase == wire.NoMove {
		m.endRecovery() // nothing is at stake any more
	}
}

func (m *Machine) trackDivided() {
	for _, n := range m.nodes {
		for _, open := range n.Open {
			if !IsTaken(n.Record, open) {
				m.divided.Add(open.Slot)
			}
		}
	}
	for _, n := range m.movers {
		moving := slots.SetOf(n.Move.Slots...)
		m.divided.RemoveAll(&moving)
	}
}

// Vacated makes leftovers of other shards' slots whose keys have left this node's memory.
func (m *Machine) Vacated(now time.Duration, set *slots.Set) {
	m.advance(now)
	before, foreign := m.leftovers, *set
	foreign.Intersect(&m.assigned)
	m.leftovers.AddAll(&foreign)
	if m.trackLeftovers(); m.leftovers != before {
		m.out.Save, m.out.Changed = true, true
	}
}

// Swept says that leftover slots are empty, in the files too.
func (m *Machine) Swept(now time.Duration, set *slots.Set) {
	m.advance(now)
	m.leftovers.RemoveAll(set)
	m.out.Save, m.out.Changed = true, true
}
