package sentinel

import (
	"cmp"

	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/sentinel/conf"
	"github.com/slotd/slotd/node/internal/sentinel/protocol"
)

// The commands that other sentinels send.

// SENTINEL IS-MASTER-DOWN-BY-ADDR host port epoch id|*
func (s *Service) isPrimaryDown(c *engine.Call) error {
	port, err := c.Int(3)
	if err != nil {
		return err
	}
	epoch, err := c.Int64(4)
	if err != nil {
		return err
	}
	down, vote := s.machine.Answer(conf.Addr{Host: word(c, 2), Port: port}, epoch, word(c, 5))
	c.Reply.Array(3)
	c.Reply.Bit(down)
	c.Reply.BulkString(cmp.Or(vote.Leader, protocol.NoCandidate))
	c.Reply.Int64(vote.Epoch)
	return nil
}

// PUBLISH __sentinel__:hello text
func (s *Service) publish(c *engine.Call) error {
	if word(c, 1) != protocol.HelloChannel {
		return engine.Error("ERR Only HELLO messages are accepted by Sentinel instances.")
	}
	s.machine.ReceiveHello(word(c, 2))
	c.Reply.Int(1)
	return nil
}
