package protocol

import (
	"cmp"
	"slices"
	"time"

	"github.com/slotd/slotd/gossip/internal/wire"
)

// A primary that goes on running offers its shard to a replica when its disk has
// failed, or when its zone has too many primaries.

const (
	// sickOfferPause is how soon a sick primary offers its shard again.
	sickOfferPause = 250 * time.Millisecond
	// A healthy one waits twice as long each time, as a handover that fails holds up writes.
	maxOfferDoublings = 6
)

type stepDown struct {
	offers    int
	nextOffer time.Duration
}

func (m *Machine) runStepDown() {
	successor := m.spreadingSuccessor()
	if m.leftAt != 0 || m.handover != nil || !m.isLeased() {
		return
	}
	switch {
	case m.status.Sick && (m.now >= m.nextOffer || m.nextOffer-m.now > sickOfferPause):
		if successor = m.bestSuccessor(m.self.mayHandOverTo); successor == nil {
			return
		}
		if m.nextOffer = m.now + sickOfferPause; m.offers == 0 {
			m.notef("cannot keep writes as the settings promise, so node %s is asked to take over", successor)
		}
		m.offers = 1
	case successor != nil && m.now >= m.nextOffer:
		m.notef("zone %q has more than its share of the primaries, so node %s is asked to take over", m.self.zone(), successor)
		m.nextOffer = m.now + 2*patience<<min(m.offers, maxOfferDoublings)
		m.offers++
	default:
		return
	}
	m.send(successor, wire.HandoverOffer, wire.Message{})
}

// mayHandOverTo reports whether a replica of the primary is in step, healthy and willing.
func (n *node) mayHandOverTo(r *node) bool {
	return r.isPromotable() && !r.suspected && !r.failed && !r.has(wire.Leaving) && !r.latest.Sick && n.hasInStep(r) &&
		(r.has(wire.Linked) || r.latest.Kind == 0)
}

// hasInStep reports whether a replica of the primary lacks no write, as far as is known.
func (n *node) hasInStep(r *node) bool {
	if n.InSync == nil {
		return r.Synced
	}
	return slices.Contains(n.InSync.InStep, r.ID)
}

// bestSuccessor returns the best of this primary's replicas that fits, or nil. After
// their health and the operator's preference comes the zone with the fewest primaries.
func (m *Machine) bestSuccessor(fits func(*node) bool) *node {
	successors := slices.DeleteFunc(slices.Clone(m.self.replicas), func(n *node) bool { return !fits(n) })
	if len(successors) == 0 {
		return nil
	}
	load := m.primariesByZone()
	load[m.self.zone()]--
	unfitness := func(n *node) int {
		if m.self.mayHandOverTo(n) {
			return 0
		}
		return 1
	}
	return slices.MinFunc(successors, func(a, b *node) int {
		return cmp.Or(cmp.Compare(unfitness(a), unfitness(b)), cmp.Compare(a.Priority, b.Priority),
			cmp.Compare(load[a.zone()], load[b.zone()]), byPreference(a, a.latest.Position, b, b.latest.Position))
	})
}
