package hllcmd

import (
	"github.com/slotd/slotd/node/internal/data/types/hll"
	"github.com/slotd/slotd/node/internal/engine"
)

func pfdebug(c *engine.Call) error {
	key := c.Arg(2)
	s, err := open(c.WriteString(key))
	switch {
	case err != nil:
		return err
	case s == nil:
		return engine.Error("ERR The specified key does not exist")
	case c.ArgIs(1, "ENCODING") && s.IsDense():
		c.Reply.Simple("dense")
	case c.ArgIs(1, "ENCODING"):
		c.Reply.Simple("sparse")
	case c.ArgIs(1, "DECODE") && s.IsDense():
		return engine.Error("ERR HLL encoding is not sparse")
	case c.ArgIs(1, "DECODE"):
		c.Reply.BulkString(s.DescribeRuns())
	case c.ArgIs(1, "TODENSE"):
		c.Reply.Bit(!s.IsDense())
		return makeDense(c, key, s)
	case c.ArgIs(1, "GETREG"):
		var registers hll.Union
		if err := registers.Include(s); err != nil {
			return asReply(err)
		}
		c.Reply.Array(len(registers))
		for _, rank := range registers {
			c.Reply.Int(int(rank))
		}
		return makeDense(c, key, s)
	default:
		return engine.Errorf("ERR Unknown PFDEBUG subcommand '%s'", c.Arg(1))
	}
	return nil
}

func makeDense(c *engine.Call, key []byte, s hll.Sketch) error {
	if s.IsDense() {
		return nil
	}
	dense, err := s.Dense()
	if err != nil {
		return asReply(err)
	}
	save(c, key, dense)
	c.ChangedQuietly(key)
	return nil
}

func pfselftest(c *engine.Call) error {
	if err := hll.SelfTest(c.Config.Limits.HLLSparseMaxBytes); err != nil {
		return engine.Errorf("TESTFAILED %v", err)
	}
	c.Reply.OK()
	return nil
}
