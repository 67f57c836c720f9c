package life

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/slotd/slotd/gossip"
)

// recoveryPatience covers a link that has to time out, and the full sync after it.
const recoveryPatience = 90 * time.Second

// settle ends the faults. Every slot must then take writes, and every replica come to equal its primary.
func (w *world) settle() {
	w.tell("--- the faults end")
	for _, m := range w.machines {
		m.process().trap.Store(nil)
	}
	w.sleep(0)
	w.heal()
	w.startAll(w.where((*machine).isDown))
	w.quiet = false

	began := w.now()
	w.recoverFrom(func() string { return w.unserved(began) })
	w.quiet = true
	w.recoverFrom(w.disagreement)
	w.auditAll()
	for _, s := range w.slots {
		if s.auditor == nil {
			w.failf("slot %d is not with %s", s.number, s.shard.name)
		}
		clear(s.orders)
	}
	for _, s := range w.shards {
		w.noteWhole(s)
	}
	w.quiet, w.overridden = false, false
	w.tell("--- the cluster is whole: %s", w.roles())
}

func (w *world) noteWhole(s *shard) { s.members, s.doubted = len(w.members(s)), map[*machine]bool{} }

func (w *world) roles() (text string) {
	for _, s := range w.shards {
		text += fmt.Sprintf("%s leads %v; ", s.leader.name, w.members(s))
	}
	return text
}

// recoverFrom waits until there is nothing to complain of.
func (w *world) recoverFrom(complaint func() string) {
	began := w.now()
	for repairAt := began; complaint() != ""; w.sleep(glance) {
		if w.now() > began+recoveryPatience {
			w.failf("all nodes are up and connected, but %s", complaint())
		}
		if w.now() >= repairAt {
			w.repair(w.now() - began)
			repairAt = w.now() + w.nodeTimeout
		}
	}
}

// unserved names a slot that has acknowledged no write since a time, if there is one.
func (w *world) unserved(since time.Duration) string {
	for _, s := range w.slots {
		if s.open != nil || s.ackedAt <= since {
			return fmt.Sprintf("slot %d of %s is not served", s.number, s.shard.name)
		}
	}
	return ""
}

// repair does only what the manual leaves to an operator.
func (w *world) repair(waited time.Duration) {
	// As in Redis, a MEET that nobody answers is given up.
	for _, s := range w.shards {
		if p := s.leader; s.added && p.isReady() && !slices.ContainsFunc(p.view.Nodes, func(n *gossip.Node) bool { return len(n.Slots) > 0 }) {
			w.call(p.machine, "CLUSTER", "MEET", w.shards[0].leader.addr.String(), fmt.Sprint(clientPort))
		}
	}
	for _, s := range w.slots {
		if s.open != nil {
			w.finishMove(s)
		}
	}
	for _, s := range w.shards {
		if waited > 3*w.nodeTimeout+2*w.slowness && w.quorum && !w.isServing(s) && s.mayHaveLostMajority() {
			w.tally.add("quorums lost")
			w.override(s.leader.machine, "TAKEOVER")
		}
	}
}

// disagreement returns what keeps the cluster from being whole, or "".
func (w *world) disagreement() string {
	if slices.ContainsFunc(w.slots, func(s *slot) bool { return s.client.pending != nil }) {
		return "a client waits"
	}
	for _, s := range w.shards {
		if w.isMoving(s) {
			return s.name + " does not serve, or a move does not end"
		}
		members := w.members(s)
		for _, m := range members {
			p := m.process()
			switch {
			case p == s.leader:
			case !m.isReady() || p.view.Self.PrimaryID != s.leader.id || !p.node.Replication.Status().LinkUp:
				return m.name + " does not follow " + s.leader.name
			case !maps.Equal(p.memory, s.leader.memory):
				return m.name + " has other keys than " + s.leader.name
			}
		}
		if status := s.leader.node.Cluster.Quorum.Status(); w.quorum && (status.Members != len(members) || status.Tolerated != (len(members)-1)/2) {
			return fmt.Sprintf("the quorum of %s is not whole: %+v", s.name, status)
		}
	}
	if waiting := w.where(func(m *machine) bool { return !m.isReady() }); len(waiting) > 0 {
		return waiting[0].name + " has not loaded its files"
	}
	return ""
}
