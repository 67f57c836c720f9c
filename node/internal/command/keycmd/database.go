package keycmd

import (
	"math"

	"github.com/slotd/slotd/node/internal/command"
)

// DBSIZE
func dbsize(c *command.Call) error {
	c.Reply.Int(c.KeyCount())
	return nil
}

// FLUSHDB [SYNC | ASYNC]
func flushdb(c *command.Call) error { return flush(c, c.Client.DB, c.Client.DB+1) }

// FLUSHALL [SYNC | ASYNC]
func flushall(c *command.Call) error {
	e := c.Engine()
	err := flush(c, 0, e.Store.Databases())
	if err == nil && e.OnFlushAll != nil {
		e.OnFlushAll()
	}
	return err
}

func checkFlush(c *command.Call) error {
	if len(c.Args) > 2 || len(c.Args) == 2 && !c.ArgIs(1, "SYNC") && !c.ArgIs(1, "ASYNC") {
		return command.ErrSyntax
	}
	return nil
}

func flush(c *command.Call, first, end int) error {
	if err := checkFlush(c); err != nil {
		return err
	}
	c.Reply.OK()
	return c.Flush(first, end)
}

// SWAPDB db db
func swapdb(c *command.Call) error {
	a, b, err := parseSwap(c)
	if err != nil {
		return err
	}
	c.SwapDBs(a, b)
	c.Reply.OK()
	return nil
}

func parseSwap(c *command.Call) (a, b int, err error) {
	a, errA := c.IntBetween(1, math.MinInt32, math.MaxInt32)
	b, errB := c.IntBetween(2, math.MinInt32, math.MaxInt32)
	switch {
	case c.Config.ClusterEnabled:
		err = command.Error("ERR SWAPDB is not allowed in cluster mode")
	case errA != nil:
		err = command.Error("ERR invalid first DB index")
	case errB != nil:
		err = command.Error("ERR invalid second DB index")
	case !isDatabase(c, a) || !isDatabase(c, b):
		err = command.ErrDBOutOfRange
	}
	return a, b, err
}

func checkSwap(c *command.Call) error {
	_, _, err := parseSwap(c)
	return err
}

// databaseArg parses the i-th argument as the number of a database.
func databaseArg(c *command.Call, i int) (int, error) {
	db, err := c.IntBetween(i, math.MinInt32, math.MaxInt32)
	if err == nil && !isDatabase(c, db) {
		err = command.ErrDBOutOfRange
	}
	return db, err
}

func isDatabase(c *command.Call, db int) bool { return db >= 0 && db < c.Engine().Store.Databases() }
