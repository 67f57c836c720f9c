package proxy

import (
	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/network/connection"
)

const okReply = "+OK\r\n"

// runOnEngine runs a request on the proxy's own engine. The reply is valid until the next.
func (s *session) runOnEngine(request []byte) []byte {
	_, reply, status := s.lane.local.Serve(s.client, request)
	s.quitting = s.quitting || status == connection.Finished
	return reply
}

func runLocally(s *session, c *call) bool {
	s.answer(s.runOnEngine(c.raw))
	return true
}

func ping(s *session, c *call) bool {
	if s.client.RESP3 || !s.subscriptions.any() || len(c.args) > 2 {
		return runLocally(s, c)
	}
	var message []byte
	if len(c.args) == 2 {
		message = c.args[1]
	}
	s.answer(resp.AppendCommand(nil, []byte("pong"), message))
	return true
}

func reset(s *session, c *call) bool {
	if !s.requests.idle() {
		return false
	}
	s.reset()
	return runLocally(s, c)
}
