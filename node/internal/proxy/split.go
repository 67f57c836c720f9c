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
func (s *session) split(c *call, t traits) bool {
	l, p, sp := s.lane, &s.requests, &s.lane.splitter
	if t&private != 0 && !p.idle() {
		return false
	}
	defer sp.clear()
	if sp.plan(l, c); t&onReplica == 0 && !sp.mayFollow(p) {
		for _, r := range sp.parts {
			l.recycleLocked(r)
		}
		return false
	}
	sp.fill(c, t)
	p.addAll(sp.parts, c.policy.split)
	return true
}

// checkSplit refuses a command that would fail after some of its parts have run.
func (c *call) checkSplit() error {
	if (len(c.args)-1-c.policy.sharedArgs)%c.step() != 0 {
		return engine.ErrArity(c.cmd)
	}
	if c.policy.checkSplit != nil {
		return c.policy.checkSplit(c.args)
	}
	return nil
}

// step is the number of arguments for each key of a command that can be split.
func (c *call) step() int { return c.keys[1] - c.keys[0] }

// plan makes the parts, without their arguments.
func (sp *splitter) plan(l *lane, c *call) {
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
	shared := c.args[c.keys[len(c.keys)-1]+c.step():]
	for i := range sp.keys {
		r := first
		if i > 0 {
			r = l.newRequestLocked(0, 0)
		}
		r.slot, r.keys = sp.keys[i].route()
		r.bytes = resp.AppendBulk(resp.AppendArray(r.bytes, 1+c.step()*sp.keys[i].count+len(shared)), c.args[0])
		sp.parts = append(sp.parts, r)
	}
}

// fill gives each part its keys, and any arguments that follow the last key.
func (sp *splitter) fill(c *call, t traits) {
	step := c.step()
	for nth, i := range c.keys {
		r := sp.parts[sp.parts[0].order[nth]]
		for _, arg := range c.args[i : i+step] {
			r.bytes = resp.AppendBulk(r.bytes, arg)
		}
	}
	for _, r := range sp.parts {
		for _, arg := range c.args[c.keys[len(c.keys)-1]+step:] {
			r.bytes = resp.AppendBulk(r.bytes, arg)
		}
		if r.traits = t; len(r.bytes) < largeRequestBytes {
			r.traits &^= private
		}
	}
}

// mayFollow is pipeline.mayTake for all the parts in one pass.
func (sp *splitter) mayFollow(p *pipeline) bool {
	if p.inFlight > 0 && p.acrossSlots+p.onReplicas > 0 {
		return false
	}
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
