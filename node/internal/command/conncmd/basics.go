package conncmd

import (
	"math"

	"github.com/slotd/slotd/node/internal/command"
)

func ping(c *command.Call) error {
	if len(c.Args) > 2 {
		return c.Spec().ErrArity()
	}
	var message []byte
	if len(c.Args) == 2 {
		message = c.Arg(1)
	}
	switch {
	case c.Client.Subscribed() && !c.Client.RESP3: // such a client expects only arrays
		c.Reply.Array(2)
		c.Reply.BulkString("pong")
		c.Reply.Bulk(message)
	case len(c.Args) == 2:
		c.Reply.Bulk(message)
	default:
		c.Reply.Simple("PONG")
	}
	return nil
}

func echo(c *command.Call) error {
	c.Reply.Bulk(c.Arg(1))
	return nil
}

func selectDB(c *command.Call) error {
	db, err := parseSelect(c)
	if err != nil {
		return err
	}
	c.Select(db)
	c.Reply.OK()
	return nil
}

func parseSelect(c *command.Call) (db int, err error) {
	switch db, err = c.IntBetween(1, math.MinInt32, math.MaxInt32); {
	case err != nil:
	case c.Config.ClusterEnabled && db != 0:
		err = command.Error("ERR SELECT is not allowed in cluster mode")
	case db < 0 || db >= c.Engine().Store.Databases():
		err = command.ErrDBOutOfRange
	}
	return db, err
}

func checkSelect(c *command.Call) error {
	_, err := parseSelect(c)
	return err
}

func reset(c *command.Call) error {
	if c.Client.Replay || c.Client.Replica {
		return command.Error("ERR can only reset normal client connections")
	}
	c.ResetClient()
	c.Reply.Simple("RESET")
	return nil
}

func quit(c *command.Call) error {
	c.Client.CloseAfterReply()
	c.Reply.OK()
	return nil
}
