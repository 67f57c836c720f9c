package conncmd

import (
	"math"

	"github.com/slotd/slotd/node/internal/engine"
)

func ping(c *engine.Call) error {
	if len(c.Args) > 2 {
		return c.ErrArity()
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

func echo(c *engine.Call) error {
	c.Reply.Bulk(c.Arg(1))
	return nil
}

func selectDB(c *engine.Call) error {
	db, err := parseSelect(c)
	if err != nil {
		return err
	}
	c.Select(db)
	c.Reply.OK()
	return nil
}

func parseSelect(c *engine.Call) (db int, err error) {
	switch db, err = c.IntBetween(1, math.MinInt32, math.MaxInt32); {
	case err != nil:
	case c.Config.IsSingleDBCluster() && db != 0:
		err = engine.Error("ERR SELECT is not allowed in cluster mode")
	case db < 0 || db >= c.Engine().Store.Databases():
		err = engine.ErrDBOutOfRange
	default:
		err = c.AdmitDB(db)
	}
	return db, err
}

func checkSelect(c *engine.Call) error {
	_, err := parseSelect(c)
	return err
}

func reset(c *engine.Call) error {
	if c.Client.Replay || c.Client.Replica {
		return engine.Error("ERR can only reset normal client connections")
	}
	c.ResetClient()
	c.Reply.Simple("RESET")
	return nil
}

func quit(c *engine.Call) error {
	c.Client.CloseAfterReply()
	c.Reply.OK()
	return nil
}
