package hashcmd

import (
	"github.com/slotd/slotd/internal/number"
	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/node/internal/engine"
)

// maxExpiry is the latest time that a client may give a field, as in Redis.
const maxExpiry = 1<<46 - 1

const (
	errNoFields   = engine.Error("ERR Mandatory argument FIELDS is missing or not at the right position")
	errFieldCount = engine.Error("ERR Number of fields must be a positive integer")
)

// parseFields parses "FIELDS count field...", which starts at the i-th argument and ends the request.
func parseFields(args [][]byte, i int, errCount error) ([][]byte, error) {
	if !engine.Is(args[i], "FIELDS") {
		return nil, errNoFields
	}
	switch count, ok := number.ParseInt(args[i+1]); {
	case !ok || count < 1:
		return nil, errCount
	case count != int64(len(args)-i-2):
		return nil, engine.Error("ERR The `numfields` parameter must match the number of arguments")
	}
	return args[i+2:], nil
}

func checkFields(c *engine.Call) error {
	_, err := parseFields(c.Args, 2, errFieldCount)
	return err
}

// parseExpiry parses the i-th argument into Unix milliseconds.
func parseExpiry(c *engine.Call, i int, form engine.TimeForm) (int64, error) {
	if n, err := c.Int64(i); err == nil && n < 0 {
		return 0, engine.Error("ERR invalid expire time, must be >= 0")
	}
	at, err := c.ExpiryTime(i, form, 0)
	if at > maxExpiry && !c.Client.Replay { // Valkey allows more
		return 0, engine.Errorf("ERR invalid expire time in '%s' command", c.Spec().FullName())
	}
	return min(at, rdb.MaxFieldExpiry), err
}

// Effects are journaled as commands that Redis 7.4 has, so that it can be a replica.

func propagateDeletion(c *engine.Call, fields [][]byte) {
	if c.PropagateNothing(); c.Journaling() {
		c.Propagate("HDEL", append([][]byte{c.Arg(1)}, fields...)...)
	}
}

func propagateExpiry(c *engine.Call, at int64, fields ...[]byte) {
	propagateFields(c, "HPEXPIREAT", fields, c.Arg(1), c.IntArg(at))
}

func propagateFields(c *engine.Call, name string, fields [][]byte, args ...[]byte) {
	if c.PropagateNothing(); c.Journaling() {
		c.Propagate(name, append(append(args, []byte("FIELDS"), c.IntArg(int64(len(fields)))), fields...)...)
	}
}
