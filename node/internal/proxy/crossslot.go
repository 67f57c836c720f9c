package proxy

import (
	"slices"
	"strings"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/slots"
)

// A request with keys in several slots goes whole to the node of its first key, if
// the cluster has cluster-cross-slot on and one shard has them all. A node may refuse it for
// any of its slots, so it travels with nothing else of its client's. The exception is a
// cluster of one primary, where all requests share their fate.

// errServedElsewhere is a node's refusal of such a request when its shard has changed.
const errServedElsewhere = string(engine.ErrCrossSlot) + ", and another node serves them all"

// takesWhole reports whether some node would run a request for these slots. It goes
// by the topology, as a redirection corrects the owner of only one slot.
func (t *topology) takesWhole(among []slots.Slot) bool {
	if !t.crossSlot || len(t.shards) == 1 {
		return t.crossSlot
	}
	first := t.ownerOf(among[0])
	return !slices.ContainsFunc(among[1:], func(slot slots.Slot) bool { return t.ownerOf(slot) != first })
}

// mayPassWhole decides on keys in several slots. Before it says no it has the topology
// fetched again, and is undecided meanwhile.
func (s *session) mayPassWhole(among []slots.Slot) (may, decided bool) {
	if s.lane.topology.takesWhole(among) {
		s.awaitedFetch = 0
		return true, true
	}
	return false, s.hasFreshTopology()
}

// isOneServer reports whether a single primary serves everything, as it was last seen to.
func (r *routes) isOneServer() bool {
	return r.topology.isSole() && !r.patched && r.verified[everySlot]
}

// retryCrossSlot is retryRefused for the errors that only a request across slots can get.
func (p *pipeline) retryCrossSlot(r *request, text string) bool {
	switch {
	case text == errServedElsewhere:
		p.hold(r, "its slots have moved")
	case r.is(transactional) && redirectsAnotherSlot(text, r.slot):
		// Unless the node has stepped down between two of the commands, the slots are parting.
		if r.refusals < promptRedirections {
			p.hold(r, "its slots have moved")
		} else {
			p.fail(r, string(engine.ErrCrossSlot))
		}
	case r.divided != nil && (text == string(engine.ErrCrossSlot) || text == errRehashing):
		r.traits |= dividing
		p.redirect(r, nil)
		p.session.lane.proxy.discovery.markStale()
	default:
		return false
	}
	return true
}

func redirectsAnotherSlot(text string, own slots.Slot) bool {
	words := strings.Split(text, " ")
	if len(words) != 3 || words[0] != "MOVED" && words[0] != "ASK" {
		return false
	}
	slot, err := slots.Parse(words[1])
	return err == nil && slot != own
}

// divideRefused replaces each command that its node would not take whole with its parts, all held.
func (p *pipeline) divideRefused() {
	if !slices.ContainsFunc(p.queue.all(), func(r *request) bool { return r.is(dividing) }) {
		return
	}
	l, waiting := p.session.lane, p.queue.all()
	p.queue = queue{}
	for _, whole := range waiting {
		if !whole.is(dividing) {
			p.queue.push(whole)
			continue
		}
		var c call
		c.args, _, _ = (&resp.Parser{MaxBulk: len(whole.bytes)}).Parse(whole.bytes, nil)
		c.keys = l.proxy.engine.Table.Resolve(c.args).AppendKeyIndexes(nil, c.args)
		sp := &l.splitter
		sp.plan(l, &c)
		sp.fill(&c, whole.traits&^(dividing|acrossSlots|onReplica))
		sp.parts[0].parts, sp.parts[0].merge = len(sp.parts), whole.divided
		for _, r := range sp.parts {
			r.pipeline, r.pool, r.state = p, whole.pool, held
			p.count(r, 1)
			p.queue.push(r)
		}
		p.held += len(sp.parts) - 1
		p.count(whole, -1)
		sp.clear()
	}
}
