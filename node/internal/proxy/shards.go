package proxy

import (
	"math/rand/v2"
	"slices"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/slots"
)

// everyShard sends a command to each primary.
func everyShard(merge merge) func(*session, *call) bool {
	return func(s *session, c *call) bool { return toShards(s, c, false, merge) }
}

// toShards asks the cluster first who its primaries are, since no redirection would tell of one that is missing.
func toShards(s *session, c *call, replicasToo bool, merge merge) bool {
	if !s.requests.idle() || !s.hasFreshTopology() {
		return false
	}
	l := s.lane
	if len(l.topology.shards) == 0 {
		s.refuse(engine.Error("ERR " + l.whyUnserved()))
		return true
	}
	var parts []*request
	addPart := func(slot slots.Slot, only *node, more traits) {
		r := l.newRequestLocked(slot, c.traits()&^scripted|private|forShard|more)
		r.bytes, r.only = c.appendTo(r.bytes), only
		parts = append(parts, r)
	}
	for _, shard := range l.topology.shards {
		addPart(shard.First, nil, 0)
	}
	for _, addr := range l.topology.slotless {
		addPart(anySlot, l.node(addr), 0)
	}
	if replicasToo {
		for addr := range l.topology.replicas {
			addPart(anySlot, l.node(addr), forMember)
		}
	}
	s.requests.addAll(parts, merge)
	return true
}

// passError answers with the first error among the parts, if there is one.
func passError(s *session, parts []*request) bool {
	i := slices.IndexFunc(parts, (*request).failed)
	if i >= 0 {
		s.lane.out.Raw(parts[i].reply)
	}
	return i >= 0
}

// mergeAgreeing is for commands whose parts all get the same reply.
func mergeAgreeing(s *session, parts []*request) {
	if !passError(s, parts) {
		s.lane.out.Raw(parts[0].reply)
	}
}

// mergeAnySuccess is for SCRIPT KILL. Of errors it prefers any to NOTBUSY.
func mergeAnySuccess(s *session, parts []*request) {
	best := parts[0]
	for _, r := range parts {
		if best.failed() && (!r.failed() || !hasCode(r.reply, "NOTBUSY")) {
			best = r
		}
	}
	s.lane.out.Raw(best.reply)
}

func mergeSum(s *session, parts []*request) {
	if !passError(s, parts) {
		s.writer().Int64(sumOfHeaders(parts))
	}
}

func sumOfHeaders(parts []*request) (sum int64) {
	for _, r := range parts {
		n, _ := resp.CutHeader(r.reply)
		sum += n
	}
	return sum
}

func mergeLists(s *session, parts []*request) {
	if passError(s, parts) {
		return
	}
	s.writer().Array(int(sumOfHeaders(parts)))
	for _, r := range parts {
		_, elements := resp.CutHeader(r.reply)
		s.lane.out.Raw(elements)
	}
}

// mergeRandom is for RANDOMKEY, and passes over the shards that have no key.
func mergeRandom(s *session, parts []*request) {
	if passError(s, parts) {
		return
	}
	chosen := parts[0]
	for _, i := range rand.Perm(len(parts)) {
		if length, _ := resp.CutHeader(parts[i].reply); parts[i].reply[0] == '$' && length >= 0 {
			chosen = parts[i]
		}
	}
	s.lane.out.Raw(chosen.reply)
}

// mergeEverywhere is for SCRIPT EXISTS.
func mergeEverywhere(s *session, parts []*request) {
	mergeIntegers(s, parts, func(a, b int64) int64 { return min(a, b) })
}

// mergeCounts is for PUBSUB SHARDNUMSUB.
func mergeCounts(s *session, parts []*request) {
	mergeIntegers(s, parts, func(a, b int64) int64 { return a + b })
}

// mergeIntegers combines lists that differ only in their integers.
func mergeIntegers(s *session, parts []*request, combine func(a, b int64) int64) {
	if passError(s, parts) {
		return
	}
	rests := make([][]byte, len(parts))
	for i, r := range parts {
		_, rests[i] = resp.CutHeader(r.reply)
	}
	out := s.writer()
	out.Raw(parts[0].reply[:len(parts[0].reply)-len(rests[0])])
	for len(rests[0]) > 0 {
		var first []byte
		first, rests[0] = resp.CutValue(rests[0])
		total, _ := resp.CutHeader(first)
		for i := 1; i < len(rests); i++ {
			var value []byte
			value, rests[i] = resp.CutValue(rests[i])
			n, _ := resp.CutHeader(value)
			total = combine(total, n)
		}
		if resp.Kind(first[0]) == resp.Integer {
			out.Int64(total)
		} else {
			out.Raw(first)
		}
	}
}
