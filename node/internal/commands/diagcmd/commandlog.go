package diagcmd

import (
	"math"

	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/observe/slowlog"
)

// logHandler is a subcommand of SLOWLOG or COMMANDLOG, given the log that it is about.
type logHandler func(*engine.Call, *slowlog.Log) error

func (o *Observer) onSlowLog(handler logHandler) func(*engine.Call) error {
	return func(c *engine.Call) error {
		if len(c.Args) > 3 {
			return c.ErrSubcommandSyntax()
		}
		return handler(c, &o.slow)
	}
}

// onNamedLog takes the log from the last argument.
func (o *Observer) onNamedLog(handler logHandler) func(*engine.Call) error {
	return func(c *engine.Call) error {
		switch last := len(c.Args) - 1; {
		case c.ArgIs(last, "slow"):
			return handler(c, &o.slow)
		case c.ArgIs(last, "large-request"):
			return handler(c, &o.largeRequests)
		case c.ArgIs(last, "large-reply"):
			return handler(c, &o.largeReplies)
		}
		return engine.Error("ERR type should be one of the following: slow, large-request, large-reply")
	}
}

func getEntries(c *engine.Call, log *slowlog.Log) (err error) {
	count := 10
	if len(c.Args) > 2 {
		if count, err = c.IntAtLeast(2, -1, "ERR count should be greater than or equal to -1"); err != nil {
			return err
		}
		if count == -1 {
			count = math.MaxInt
		}
	}
	entries := log.Newest(count)
	c.Reply.Array(len(entries))
	for _, e := range entries {
		c.Reply.Array(6)
		c.Reply.Int64(e.ID)
		c.Reply.Int64(e.At.Unix())
		c.Reply.Int64(e.Cost)
		c.Reply.Array(len(e.Args))
		for _, arg := range e.Args {
			c.Reply.BulkString(arg)
		}
		c.Reply.BulkString(e.ClientAddr)
		c.Reply.BulkString(e.ClientName)
	}
	return nil
}

func countEntries(c *engine.Call, log *slowlog.Log) error {
	c.Reply.Int(log.Len())
	return nil
}

func resetEntries(c *engine.Call, log *slowlog.Log) error {
	log.Reset()
	c.Reply.OK()
	return nil
}
