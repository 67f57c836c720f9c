package protocol

import (
	"slices"
	"time"

	"github.com/slotd/slotd/gossip/internal/wire"
)

// A cluster survives the loss of a zone only if most of its primaries are
// elsewhere, and failovers bunch them up. So they spread themselves again. Every
// primary works out the same next handover, and only the one concerned makes it.
//
// Each handover either evens out two zones or is the last step of the shortest
// chain that would, so the process ends, and none is ever undone.

// spreadPace is the time between two looks at the zones. A handover must be the choice of two in a row.
const spreadPace = 250 * time.Millisecond

// Pin keeps a primary that an operator has chosen in office, until Node has restarted.
type Pin struct {
	Node wire.ID
	Run  uint64
}

type spreading struct {
	pin             Pin
	lookedAt        time.Duration
	chosenSuccessor *node
	heldUntil       time.Duration
}

// zone names what the node may fail together with.
func (n *node) zone() string {
	if n.Zone != "" {
		return n.Zone
	}
	return n.Peer.IP.String()
}

// SetZone gives the node a zone, for as long as its settings name none.
func (m *Machine) SetZone(now time.Duration, zone string) {
	m.advance(now)
	m.givenZone, m.out.Save = zone, true
	m.publishSettings()
	m.recompute()
}

// Unpin lets this primary spread, although an operator has chosen it.
func (m *Machine) Unpin() {
	if m.pin != (Pin{}) {
		m.pin, m.out.Save = Pin{}, true
	}
}

// HoldSpreading keeps this node from handing over to even out the zones, until a time.
func (m *Machine) HoldSpreading(until time.Duration) { m.heldUntil = until }

func (m *Machine) pinAgainst(former *node) {
	m.pin, m.out.Save = Pin{former.ID, former.latest.Stamp.Boot}, true
}

// spreadingSuccessor returns the replica that this primary should hand over to now, or nil.
func (m *Machine) spreadingSuccessor() *node {
	if former := m.byID[m.pin.Node]; former == nil || former.latest.Kind != 0 && former.latest.Stamp.Boot != m.pin.Run {
		m.Unpin()
	}
	// One whose handovers fail stands aside, so that the others' turn comes.
	stays := m.self.IsPrimary() && (!m.settings.Spread || m.pin != Pin{} || m.offers > 1 && m.now < m.nextOffer)
	if stays != m.self.Stays {
		m.edit(func(r *wire.Record) { r.Stays = stays })
	}
	if stays || !m.self.owns || m.now < m.heldUntil || m.now-m.lookedAt < spreadPace {
		return nil
	}
	last := m.chosenSuccessor
	if m.lookedAt, m.chosenSuccessor = m.now, nil; m.isCalm() {
		m.chosenSuccessor = m.nextHandover()
	}
	if successor := m.chosenSuccessor; successor != nil && successor == last && successor.Primary == m.self.ID && m.now-successor.steadySince >= m.settings.SpreadDelay {
		return successor
	}
	return nil
}

func (m *Machine) isCalm() bool {
	return len(m.movers) == 0 && m.now-m.electorateSince >= spreadPace &&
		!slices.ContainsFunc(m.owners, func(n *node) bool { return n.suspected || n.failed || n.has(wire.Leaving) })
}

// primariesByZone counts the owners.
func (m *Machine) primariesByZone() map[string]int {
	load := map[string]int{}
	for _, n := range m.owners {
		load[n.zone()]++
	}
	return load
}

// nextHandover returns the replica that should take over next, in any shard, or nil.
func (m *Machine) nextHandover() *node {
	load, successors := m.primariesByZone(), map[string][]*node{} // by their primary's zone
	var zones []string
	most := 0
	for _, n := range m.nodes { // in the same order on every node
		if !n.owns || n.Stays || !n.Extended {
			continue
		}
		zone := n.zone()
		if !slices.Contains(zones, zone) {
			zones, most = append(zones, zone), max(most, load[zone])
		}
		successors[zone] = append(successors[zone], n.preferredSuccessors()...)
	}
	for level := most; level > 1; level-- {
		reached := slices.DeleteFunc(slices.Clone(zones), func(zone string) bool { return load[zone] < level })
		for i := 0; i < len(reached); i++ {
			var best *node
			for _, successor := range successors[reached[i]] {
				if zone := successor.zone(); load[zone] <= level-2 && (best == nil || load[zone] < load[best.zone()]) {
					best = successor
				} else if !slices.Contains(reached, zone) {
					reached = append(reached, zone)
				}
			}
			if best != nil {
				return best
			}
		}
	}
	return nil
}

// preferredSuccessors returns the primary's fit replicas, less those to which the
// operator prefers another, or the primary itself.
func (n *node) preferredSuccessors() []*node {
	successors := slices.DeleteFunc(slices.Clone(n.replicas), func(r *node) bool { return !n.mayHandOverTo(r) })
	best := n.Priority
	for _, r := range successors {
		if best == 0 || r.Priority < best {
			best = r.Priority
		}
	}
	return slices.DeleteFunc(successors, func(r *node) bool { return r.Priority > best })
}
