package life

import (
	"fmt"
	"slices"
	"strings"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/slots"
)

// auditIfDue checks a slot's keys once a new process serves them.
func (w *world) auditIfDue(s *slot) {
	for _, sh := range w.shards {
		if p := sh.leader; s.auditor != p && (sh == s.shard || s.orders[sh] != nil) && w.isServing(sh) {
			w.audit(s, sh)
		}
	}
}

// auditAfter does not take a node's word for not serving, once it has acknowledged a write.
func (w *world) auditAfter(wr *write) {
	s, sh := wr.key.slot, wr.by.shard
	switch {
	case wr.by == s.auditor:
	case sh != nil && sh.leader == wr.by && wr.by.alive() && (sh == s.shard || s.orders[sh] != nil):
		w.audit(s, sh)
	default:
		s.auditor = nil
		if s.open != nil && (sh == nil || sh.leader != wr.by) {
			s.open.disturbed = true
		}
	}
}

func (w *world) auditAll() {
	for _, s := range w.slots {
		s.auditor = nil
		w.auditIfDue(s)
	}
}

func (p *process) owns(s *slot) bool { return p.view.Owner(s.number) == p.view.Self }

func (p *process) seesMoving(s *slot) bool {
	return slices.ContainsFunc(p.view.Moves, func(m gossip.Move) bool {
		return slices.ContainsFunc(m.Slots, func(r slots.Range) bool { return r.First <= s.number && s.number <= r.Last })
	})
}

// audit holds a leader's copy of a slot against every promise, and ends those that the table lets it break.
func (w *world) audit(s *slot, sh *shard) {
	p := sh.leader
	if s.open != nil || s.flushing || !p.owns(s) || sh == s.shard && p.seesMoving(s) {
		return
	}
	if sh != s.shard {
		w.arrive(s, s.orders[sh])
	}
	s.auditor = p
	var broken []*write
	for _, k := range s.keys {
		wr := k.promise
		if wr == nil || wr.agrees(p.memory) {
			continue
		}
		// A write on its way may explain the difference. It may also fail, so a loss counts now, before the slot can move.
		if row := w.excuse(wr); row != "" {
			k.promise = nil
			w.tally.add("writes lost: " + row)
		} else if s.client.pending == nil || s.client.pending.key != k {
			k.promise, broken = nil, append(broken, wr)
		}
	}
	if len(broken) > 0 {
		w.failf("%s serves without %d writes that no row of the table lets it lose, such as %s%s", p.name, len(broken), broken[0], w.blame(broken[0]))
	}
}

// blame says where a write went missing.
func (w *world) blame(wr *write) string {
	s := wr.key.slot
	var text strings.Builder
	for _, next := range s.shard.successions {
		if !next.drops(wr) {
			continue
		}
		fmt.Fprintf(&text, "; at %.3f %s (%s, ", next.at.Seconds(), next.to.name, next.to.keeping)
		if i := slices.Index(next.to.processes, next.to); next.to.started > wr.at && i > 0 {
			earlier := next.to.processes[i-1]
			fmt.Fprintf(&text, "%s at %.3f, restarted at %.3f", earlier.ending, earlier.ended.Seconds(), next.to.started.Seconds())
		} else {
			fmt.Fprintf(&text, "running, link stalled: %v", slices.Contains(wr.stalled, next.to.machine))
		}
		fmt.Fprintf(&text, ") followed %s (last heard %.3f", next.from.name, next.heardAt.Seconds())
		if !next.from.alive() {
			fmt.Fprintf(&text, ", %s", next.from.ending)
		}
		if next.restarted != nil {
			fmt.Fprintf(&text, ", restarted, write in its files: %v", wr.isIn(w.load(next.restarted.found)))
		}
		text.WriteString(")")
		if slices.ContainsFunc(w.slots, func(other *slot) bool { return other.shard != s.shard && other.isIn(next.held) }) {
			text.WriteString(" with another shard's keys")
		}
	}
	if s.since > wr.sent {
		fmt.Fprintf(&text, "; the slot has moved since %.3f", s.since.Seconds())
	}
	return text.String()
}

func (s *slot) isIn(held holding) bool {
	return slices.ContainsFunc(s.keys, func(k *key) bool { return held[k.number] })
}
