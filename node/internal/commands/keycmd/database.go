package keycmd

import (
	"math"

	"github.com/slotd/slotd/node/internal/engine"
)

// DBSIZE
func dbsize(c *engine.Call) error {
	c.Reply.Int(c.KeyCount())
	return nil
}

// FLUSHDB [SYNC | ASYNC]
func flushdb(c *engine.Call) error {
	if err := checkFlush(c); err != nil {
		return err
	}
	if err := c.Flush(c.Client.DB, c.Client.DB+1); err != nil {
		return err
	}
	return c.ConfirmFlush(c.Client.DB)
}

// FLUSHALL [SYNC | ASYNC]
func flushall(c *engine.Call) error {
	if err := checkFlush(c); err != nil {
		return err
	}
	if err := c.FlushAll(); err != nil {
		return err
	}
	return c.ConfirmFlush(0)
}

func checkFlush(c *engine.Call) error {
	if len(c.Args) > 2 || len(c.Args) == 2 && !c.ArgIs(1, "SYNC") && !c.ArgIs(1, "ASYNC") {
		return engine.ErrSyntax
	}
	return nil
}

// SWAPDB db db
func swapdb(c *engine.Call) error {
	a, b, err := parseSwap(c)
	if err != nil {
		return err
	}
	c.SwapDBs(a, b)
	c.Reply.OK()
	return nil
}

func parseSwap(c *engine.Call) (a, b int, err error) {
	a, errA := c.IntBetween(1, math.MinInt32, math.MaxInt32)
	b, errB := c.IntBetween(2, math.MinInt32, math.MaxInt32)
	switch {
	case c.Config.ClusterEnabled:
		err = engine.Error("ERR SWAPDB is not allowed in cluster mode")
	case errA != nil:
		err = engine.Error("ERR invalid first DB index")
	case errB != nil:
		err = engine.Error("ERR invalid second DB index")
	case !isDatabase(c, a) || !isDatabase(c, b):
		err = engine.ErrDBOutOfRange
	}
	return a, b, err
}

func checkSwap(c *engine.Call) error {
	_, _, err := parseSwap(c)
	return err
}

// databaseArg parses the i-th argument as the number of a database.
func databaseArg(c *engine.Call, i int) (int, error) {
	db, err := c.IntBetween(i, math.MinInt32, math.MaxInt32)
	switch {
	case err != nil:
	case !isDatabase(c, db):
		err = engine.ErrDBOutOfRange
	default:
		err = c.AdmitDB(db)
	}
	return db, err
}

func isDatabase(c *engine.Call, db int) bool { return db >= 0 && db < c.Engine().Store.Databases() }
