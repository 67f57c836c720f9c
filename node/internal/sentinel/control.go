package sentinel

import (
	"math"

	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/sentinel/conf"
	"github.com/slotd/slotd/node/internal/sentinel/protocol"
)

// SENTINEL MONITOR name host port quorum
func (s *Service) monitor(c *engine.Call) error {
	const errAddress = engine.Error("ERR Invalid IP address or hostname specified")
	quorum, err := c.IntBetween(5, math.MinInt, math.MaxInt32)
	if err != nil {
		return engine.Error("ERR Invalid quorum")
	}
	if _, err := c.IntBetween(4, 1, math.MaxUint16); err != nil {
		return engine.Error("ERR Invalid port")
	}
	if quorum < 1 {
		return engine.Error("ERR Quorum must be 1 or greater.")
	}
	name, host, port := word(c, 2), word(c, 3), word(c, 4)
	if err := conf.CheckName(name); err != nil {
		return err
	}
	parse := func() (conf.Addr, error) {
		globals := s.machine.Globals()
		return globals.ParseAddr(host, port)
	}
	start := func(c *engine.Call) error {
		addr, err := parse()
		if err != nil {
			return errAddress
		}
		return okUnless(c, s.machine.Monitor(name, addr, quorum))
	}
	if _, err := parse(); err != nil || conf.IsIP(host) {
		return start(c)
	}
	// A sentinel has no transactions, so the lookup always runs off the loop and the lock.
	return c.Background(func() func(*engine.Call) error {
		if resolve(s.ctx, host) == "" {
			return func(*engine.Call) error { return errAddress }
		}
		return s.lockedHandler(start)
	})
}

// SENTINEL REMOVE name
func (s *Service) remove(c *engine.Call) error { return okUnless(c, s.machine.Remove(word(c, 2))) }

// SENTINEL RESET pattern
func (s *Service) reset(c *engine.Call) error {
	c.Reply.Int(s.machine.Reset(word(c, 2)))
	return nil
}

// SENTINEL FAILOVER name
func (s *Service) failover(c *engine.Call) error {
	switch {
	case len(c.Args) == 4 && c.ArgIs(3, "COORDINATED"):
		return okUnless(c, s.machine.HandOver(word(c, 2)))
	case len(c.Args) > 3:
		return c.ErrArity()
	}
	return okUnless(c, s.machine.ForceFailover(word(c, 2)))
}

// SENTINEL FLUSHCONFIG
func (s *Service) flushConfig(c *engine.Call) error {
	if err := s.machine.Save(); err != nil {
		return err
	}
	return okUnless(c, s.engine.Config.Rewrite(s.engine.Users))
}

// SENTINEL SIMULATE-FAILURE CRASH-AFTER-ELECTION|CRASH-AFTER-PROMOTION|HELP ...
func (s *Service) simulateFailure(c *engine.Call) error {
	s.machine.CrashPoints = 0 // as in Redis, each call starts from none
	var points protocol.CrashPoints
	for i := 2; i < len(c.Args); i++ {
		switch {
		case c.ArgIs(i, "CRASH-AFTER-ELECTION"):
			points |= protocol.CrashAfterElection
		case c.ArgIs(i, "CRASH-AFTER-PROMOTION"):
			points |= protocol.CrashAfterPromotion
		case c.ArgIs(i, "HELP"):
			replyList(c, []string{"crash-after-election", "crash-after-promotion"})
			return nil
		default:
			return engine.Error("ERR Unknown failure simulation specified")
		}
	}
	s.machine.CrashPoints = points
	c.Reply.OK()
	return nil
}
