package proxy

import (
	"slices"

	"github.com/slotd/slotd/internal/resp"
)

// WAIT concerns the writes of one connection, and a session's are spread over shared links. So
// it goes to each node that the session has written to, on a link that first adopts all the
// node's writes so far. The reply is the lowest count.

// written is a node that a session has written to.
type written struct {
	node *node
	// losses is the node's count at the first write. Once that has changed, the node may have restarted without it.
	losses uint64
}

func (s *session) noteWrite(n *node) {
	for i := range s.written {
		if s.written[i].node == n {
			return
		}
	}
	s.written = append(s.written, written{n, n.losses})
}

// forgetLostWrites reports whether any of the session's writes may have gone with their node.
func (s *session) forgetLostWrites() bool {
	before := len(s.written)
	s.written = slices.DeleteFunc(s.written, func(w written) bool {
		return w.losses != w.node.losses || s.lane.nodes[w.node.addr] != w.node || !s.lane.topology.isPrimary(w.node.addr)
	})
	return len(s.written) < before
}

// WAIT numreplicas timeout, and WAITAOF numlocal numreplicas timeout
func wait(s *session, c *call) bool {
	if !s.requests.idle() {
		return false
	}
	nowhere := ":0\r\n"
	if c.cmd.Name == "waitaof" {
		nowhere = "*2\r\n:0\r\n:0\r\n"
	}
	if s.forgetLostWrites() {
		s.answer([]byte(nowhere))
		return true
	}
	parts := make([]*request, max(len(s.written), 1))
	for i := range parts {
		r := s.lane.newRequestLocked(anySlot, private|blocking|forShard|waiting)
		if len(s.written) > 0 {
			r.only = s.written[i].node
			r.bytes, r.preamble = resp.AppendCommand(r.bytes, "HELLO", s.pool.protocol(), "ADOPTWRITES"), 1
		}
		r.bytes, parts[i] = c.appendTo(r.bytes), r
	}
	s.requests.addAll(parts, func(s *session, parts []*request) {
		switch {
		case s.forgetLostWrites():
			s.lane.out.Raw([]byte(nowhere))
		case passError(s, parts):
		case slices.ContainsFunc(parts, func(r *request) bool { return r.cause != nil }):
			s.writer().Error("ERR 'wait' is not available through the proxy: it needs nodes that run this release of slotd")
		case resp.Kind(parts[0].reply[0]) == resp.Array:
			mergeEverywhere(s, parts)
		default:
			lowest, _ := resp.CutHeader(parts[0].reply)
			for _, r := range parts[1:] {
				n, _ := resp.CutHeader(r.reply)
				lowest = min(lowest, n)
			}
			s.writer().Int64(lowest)
		}
	})
	return true
}
