package life

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
)

// A move is an operator's order for one slot.
type move struct {
	at             time.Duration
	source, target *shard
	receiver       *process // the target's leader then
	onDisk         *image   // the source's files then
	byKey          bool
	// disturbed says that a key-by-key move has met a failover that lost something,
	// or a MIGRATE without a clear answer. As in Redis, its keys may then be in two places or none.
	disturbed bool
}

// planMove favours a slot that has moved before, since its way back leads past its leftovers.
// A nil target is any.
func (w *world) planMove(target *shard) (*slot, *move) {
	s := pick(w, w.slots)
	if last := slices.MaxFunc(w.slots, func(a, b *slot) int { return int(a.since - b.since) }); w.chance(60) && last.since > 0 {
		s = last
	}
	if target == nil {
		target = pick(w, slices.DeleteFunc(slices.Clone(w.shards), func(other *shard) bool { return other == s.shard }))
	}
	w.auditAll()
	if target == nil || target == s.shard || s.auditor == nil || s.open != nil || !w.isServing(s.shard) || !w.isServing(target) {
		return nil, nil
	}
	w.focus = pick(w, []*shard{s.shard, target})
	return s, &move{at: w.now(), source: s.shard, target: target, receiver: target.leader, onDisk: s.shard.leader.durable()}
}

func (w *world) moveAtomically() {
	if s, m := w.planMove(nil); s != nil {
		w.orderMove(s, m)
	}
}

func (w *world) orderMove(s *slot, m *move) {
	if w.chance(25) {
		w.arm(w.focus.leader.machine, false)
	}
	if s.orders[m.target] == nil || !w.isMoving(m.source) {
		s.orders[m.target] = m
	}
	w.hurry()
	w.order(m.source.leader.machine, "CLUSTER", "MIGRATESLOTS", "SLOTSRANGE", fmt.Sprint(s.number), fmt.Sprint(s.number), "NODE", m.target.leader.id)
	if w.chance(25) {
		w.sleep(w.between(0, 12*w.weather.MaxDelay))
		pick(w, []func(){w.flush, w.restartOne, w.restartMany, w.failOver, w.isolate})()
	}
}

// isMoving reports whether a shard may yet carry out an order that it has been given.
func (w *world) isMoving(s *shard) bool {
	p := s.leader
	if !w.isServing(s) || len(p.view.Moves) > 0 {
		return true
	}
	for _, report := range p.node.Moves.Reports() {
		if !report.State.IsFinal() {
			return true
		}
	}
	return false
}

// arrive notes that a slot has changed its shard, and checks that what was on disk still is.
func (w *world) arrive(s *slot, m *move) {
	p := m.target.leader
	w.tell("    slot %d has moved to %s", s.number, m.target.name)
	s.shard, s.since, s.arrived = m.target, m.at, w.now()
	clear(s.orders)
	if m.byKey {
		w.tally.add("slots moved key by key")
		return
	}
	w.tally.add("slots moved atomically")
	if p != m.receiver || p.keeping == nothing {
		return
	}
	before, after := w.load(m.onDisk), w.load(p.durable())
	for _, k := range s.keys {
		if wr := k.promise; wr != nil && wr.isIn(before) && wr.agrees(p.memory) && !wr.agrees(after) {
			w.failf("%s was on disk before its slot moved, and is not in the files of %s", wr, p.name)
		}
	}
}

// moveByKey does what redis-cli does. A move that is held up is finished when the cluster settles.
func (w *world) moveByKey() {
	if w.quorum {
		w.moveAtomically()
		return
	}
	s, m := w.planMove(nil)
	if s == nil || w.isMoving(m.source) || w.isMoving(m.target) {
		return
	}
	w.tell("slot %d is to move key by key from %s to %s", s.number, m.source.name, m.target.name)
	m.byKey, s.open = true, m
	s.orders = map[*shard]*move{m.target: m}
	if w.chance(25) && w.openSlot(s) && w.migrateSome(s) {
		pick(w, []func(){w.restartOne, w.restartMany, w.failOver})()
		w.pause()
	}
	w.finishMove(s)
}

func (w *world) setSlot(on *shard, s *slot, action string, peer *shard) bool {
	return !isError(w.order(on.leader.machine, "CLUSTER", "SETSLOT", fmt.Sprint(s.number), action, peer.leader.id))
}

func (w *world) openSlot(s *slot) bool {
	m := s.open
	return w.isServing(m.source) && w.isServing(m.target) &&
		w.setSlot(m.target, s, "IMPORTING", m.source) && w.setSlot(m.source, s, "MIGRATING", m.target)
}

// migrateSome reports whether it has moved any keys.
func (w *world) migrateSome(s *slot) bool {
	m := s.open
	source := m.source.leader.machine
	names := slices.DeleteFunc(strings.Fields(w.call(source, "CLUSTER", "GETKEYSINSLOT", fmt.Sprint(s.number), "1000")),
		func(word string) bool { return word[0] != '{' })
	if len(names) == 0 {
		return false
	}
	slices.Sort(names) // the node's order differs from run to run
	names = names[:min(len(names), 5)]
	w.hurry()
	reply := w.call(source, append([]string{"MIGRATE", m.target.leader.addr.String(), fmt.Sprint(clientPort), "", "0", "2000", "REPLACE", "KEYS"}, names...)...)
	if isError(reply) {
		w.tell("    MIGRATE on %s: %s", source, reply)
		m.disturbed = m.disturbed || !isRefusal(reply)
	}
	return !isError(reply)
}

// finishMove takes a key-by-key move as far as it can, from wherever it stands.
func (w *world) finishMove(s *slot) {
	m := s.open
	if !m.target.leader.owns(s) {
		if !w.openSlot(s) {
			return
		}
		for range 100 {
			if !w.migrateSome(s) {
				break
			}
		}
		if !w.isServing(m.source) || s.isIn(m.source.leader.memory) || !w.setSlot(m.target, s, "NODE", m.target) {
			return
		}
		w.setSlot(m.source, s, "NODE", m.target)
	}
	if !w.isServing(m.target) || !m.target.leader.owns(s) {
		return
	}
	forgiven := m.disturbed || m.source.hasDropped(s, m.at) || m.target.hasDropped(s, m.at)
	for _, k := range s.keys {
		switch wr := k.promise; {
		case wr == nil:
		case forgiven && !wr.agrees(m.target.leader.memory):
			k.promise = nil
			w.tally.add("writes lost: a key-by-key move was disturbed")
		case !wr.deletes && wr.by.shard != m.target:
			// To the target's shard, the key is a write of the move's.
			k.promise = &write{key: k, sent: m.at}
			w.acknowledge(k.promise, m.target.leader)
		}
	}
	s.open = nil
	w.audit(s, m.target)
}

// hasDropped reports whether, since a time, a leader of the shard has had other keys of a slot than the one before.
func (s *shard) hasDropped(slot *slot, since time.Duration) bool {
	within := func(held holding) holding {
		part := holding{}
		for _, k := range slot.keys {
			part[k.number] = held[k.number]
		}
		return part
	}
	return slices.ContainsFunc(s.successions, func(next *succession) bool {
		return next.at >= since && slices.ContainsFunc(next.heldOnce, func(once holding) bool { return !maps.Equal(within(once), within(next.held)) })
	})
}
