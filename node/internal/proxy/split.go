package proxy

import (
	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/slots"
)

// splitter holds what splitting a command needs, so that it allocates nothing.
type splitter struct {
	// partOf is one more than the index of a slot's part, or zero.
	partOf [slots.Count]uint16
	keys   []keySet
	parts  []*request
	rests  [][]byte
}

// split sends each slot its share of a command, whose arguments are keys or keys with values, and then any shared ones.
func (s *session) split(c *call) bool {
	l, p, sp := s.lane, &s.requests, &s.lane.splitter
	step := c.keys[1] - c.keys[0]
	shared := c.args[len(c.args)-c.policy.sharedArgs:]
	if (len(c.args)-1-len(shared))%step != 0 {
		s.refuse(engine.ErrArity(c.cmd))
		return true
	}
	if c.policy.checkSplit != nil {
		if err := c.policy.checkSplit(c.args); err != nil {
			s.refuse(err)
			return true
		}
	}
	t := c.traits()
	if t&private != 0 && !p.idle() {
		return false
	}
	defer sp.clear()
	first := l.newRequestLocked(0, 0)
	for _, i := range c.keys {
		slot := slots.ForKey(c.args[i])
		if sp.partOf[slot] == 0 {
			sp.keys = append(sp.keys, keySet{})
			sp.partOf[slot] = uint16(len(sp.keys))
		}
		part := sp.partOf[slot] - 1
		sp.keys[part].addIn(slot, l.seed, c.args[i])
		first.order = append(first.order, part)
	}
	for i := range sp.keys {
		r := first
		if i > 0 {
			r = l.newRequestLocked(0, 0)
		}
		r.slot, r.keys = sp.keys[i].route()
		r.bytes = resp.AppendBulk(resp.AppendArray(r.bytes, 1+step*sp.keys[i].count+len(shared)), c.args[0])
		sp.parts = append(sp.parts, r)
	}
	if !sp.mayFollow(p) {
		for _, r := range sp.parts {
			l.recycleLocked(r)
		}
		return false
	}
	for nth, i := range c.keys {
		r := sp.parts[first.order[nth]]
		for _, arg := range c.args[i : i+step] {
			r.bytes = resp.AppendBulk(r.bytes, arg)
		}
	}
	for _, r := range sp.parts {
		for _, arg := range shared {
			r.bytes = resp.AppendBulk(r.bytes, arg)
		}
		if r.traits = t; len(r.bytes) < largeRequestBytes {
			r.traits &^= private
		}
	}
	p.addAll(sp.parts, c.policy.split)
	return true
}

// mayFollow is pipeline.mayTake for all the parts in one pass.
func (sp *splitter) mayFollow(p *pipeline) bool {
	for _, earlier := range p.queue.all() {
		if earlier.state != inFlight || earlier.slot == anySlot {
			continue
		}
		if part := sp.partOf[earlier.slot]; part != 0 && !p.session.lane.mayFollowLocked(earlier, sp.parts[part-1]) {
			return false
		}
	}
	return true
}

func (sp *splitter) clear() {
	for i := range sp.keys {
		sp.partOf[sp.keys[i].slot] = 0
	}
	clear(sp.parts)
	sp.keys, sp.parts = sp.keys[:0], sp.parts[:0]
}

// mergeInKeyOrder makes the reply to MGET.
func mergeInKeyOrder(s *session, parts []*request) {
	if passError(s, parts) {
		return
	}
	sp, out := &s.lane.splitter, s.writer()
	for _, r := range parts {
		_, elements := resp.CutHeader(r.reply)
		sp.rests = append(sp.rests, elements)
	}
	out.Array(len(parts[0].order))
	for _, part := range parts[0].order {
		var value []byte
		value, sp.rests[part] = resp.CutValue(sp.rests[part])
		out.Raw(value)
	}
	clear(sp.rests)
	sp.rests = sp.rests[:0]
}
