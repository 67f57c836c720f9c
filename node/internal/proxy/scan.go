package proxy

import (
	"slices"
	"strconv"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/engine"
)

// A cursor is a stage above a node's own cursor, in 53 bits so that it survives
// clients that keep it in a float. There is a stage for each shard, and a last
// one that checks the topology afresh.
//
// Stages are numbered from a point that depends on the topology. When that has
// changed, a node's cursor may mean nothing and keys may have moved behind the
// scan, so a stage that does not fit starts it again: SCAN may repeat keys.
const (
	nodeCursorBits = 40
	stageLimit     = 1 << 13
)

// firstStage leaves room for all the stages above it, and is never zero.
func (t *topology) firstStage() uint64 {
	return 1 + uint64(t.digest)%uint64(max(stageLimit-1-len(t.shards), 1))
}

// stageOf returns the index of a cursor's stage, and the node's cursor.
func (t *topology) stageOf(cursor uint64) (stage int, nodeCursor uint64) {
	if index := cursor>>nodeCursorBits - t.firstStage(); index <= uint64(len(t.shards)) {
		return int(index), cursor % (1 << nodeCursorBits)
	}
	return 0, 0
}

// SCAN cursor [MATCH pattern] [COUNT count] [TYPE type]
func scan(s *session, c *call) bool {
	l := s.lane
	cursor, err := (&engine.Call{Args: c.args}).Cursor(1)
	if err != nil {
		s.refuse(err)
		return true
	}
	stage, _ := l.topology.stageOf(cursor)
	mustCheck := stage == len(l.topology.shards) || s.awaitedFetch != 0
	if !s.requests.idle() || (mustCheck && !s.hasFreshTopology()) {
		return false
	}
	t := l.topology
	stage, nodeCursor := t.stageOf(cursor)
	switch {
	case len(t.shards) == 0:
		s.refuse(engine.Error("ERR " + l.whyUnserved()))
		return true
	case stage == len(t.shards):
		s.answer([]byte("*2\r\n$1\r\n0\r\n*0\r\n"))
		return true
	}

	r := l.newRequestLocked(t.shards[stage].First, c.traits()|private|forShard)
	args := slices.Clone(c.args)
	args[1] = strconv.AppendUint(nil, nodeCursor, 10)
	r.bytes = resp.AppendCommand(r.bytes, args...)
	s.requests.addAll([]*request{r}, func(s *session, parts []*request) {
		if !passError(s, parts) {
			t.writePage(s.writer(), stage, r.reply)
		}
	})
	return true
}

// writePage puts the proxy's cursor in a node's reply.
func (t *topology) writePage(out *resp.Writer, stage int, reply []byte) {
	_, elements := resp.CutHeader(reply)
	text, keys := resp.CutString(elements)
	next, err := strconv.ParseUint(string(text), 10, nodeCursorBits)
	if err != nil {
		out.Error("ERR a node has returned a cursor that does not fit in the proxy's")
		return
	}
	if next == 0 {
		stage++
	}
	out.Array(2)
	if next == 0 && len(t.shards) == 1 {
		out.BulkInt(0)
	} else {
		out.BulkInt(int64((t.firstStage()+uint64(stage))<<nodeCursorBits | next))
	}
	out.Raw(keys)
}
