package life

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"time"
)

// smallPlan is for a cluster of one or two shards, whose other nodes fill the
// voters' seats. It grows to three shards and shrinks again as shards are added and drained.
func smallPlan(seed uint64) plan {
	rng := rand.New(rand.NewPCG(seed, 2))
	p := randomPlan(seed, 1+rng.IntN(2))
	p.fillsSeats = true
	if len(p.replicas) == 1 && p.replicas[0] == 1 {
		if p.witness = rng.IntN(2) == 0; !p.witness {
			p.replicas[0] = 2
		}
	}
	return p
}

func (w *world) fillSeats() {
	first := w.machines[0]
	if w.witness {
		w.mustCall(w.addMachine(), "CLUSTER", "MEET", first.addr.String(), fmt.Sprint(clientPort))
	}
	w.mustCall(first, "CLUSTER", "VOTERS", "AUTO")
	unseated := func(m *machine) bool { return m.process().view.Seats != 3 }
	if !w.await(time.Minute, func() bool { return !slices.ContainsFunc(w.machines, unseated) }) {
		w.failf("%v do not count three voters", w.where(unseated))
	}
}

// voters returns the nodes of which a process must reach a majority. Who fills
// a seat is the cluster's own choice, so there the world takes the process's word.
func (w *world) voters(p *process) (found []*machine) {
	if w.fillsSeats {
		for _, m := range w.machines {
			if n := p.view.Node(m.id); n != nil && n.Votes {
				found = append(found, m)
			}
		}
		return found
	}
	for _, s := range w.shards {
		if w.votes(s) {
			found = append(found, s.leader.machine)
		}
	}
	return found
}

// isInTouch reports whether a process can reach a majority of the voters.
func (w *world) isInTouch(p *process) bool {
	reached, voters := 0, w.voters(p)
	for _, m := range voters {
		if w.reaches(p.machine, m) {
			reached++
		}
	}
	return 2*reached > len(voters)
}

// checkSoleWriter fails if two nodes may write one slot. A slot that moves has
// two owners for a moment, of which one holds its writes back.
func (w *world) checkSoleWriter() {
	if w.overridden {
		return
	}
	writers := w.where(func(m *machine) bool {
		p := m.process()
		return p.alive() && !p.isHalted() && p.view != nil && p.node.Cluster.Agent.Leased(time.Now()) &&
			(!w.quorum || p.node.Cluster.Quorum.Ready() == nil)
	})
	for i, m := range writers {
		for _, other := range writers[:i] {
			p, q := m.process(), other.process()
			if slices.ContainsFunc(w.slots, func(s *slot) bool {
				return p.owns(s) && q.owns(s) && (p.shard == q.shard || len(s.orders) == 0 && w.now()-s.arrived > w.nodeTimeout)
			}) {
				w.failf("%s and %s both accept writes for a slot", m, other)
			}
		}
	}
}
