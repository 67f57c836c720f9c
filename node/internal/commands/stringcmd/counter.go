package stringcmd

import (
	"math"

	"github.com/slotd/slotd/internal/number"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/engine"
)

// INCR key
func incr(c *engine.Call) error { return add(c, 1) }

// DECR key
func decr(c *engine.Call) error { return add(c, -1) }

// INCRBY key increment
func incrby(c *engine.Call) error {
	increment, err := c.Int64(2)
	if err != nil {
		return err
	}
	return add(c, increment)
}

// DECRBY key decrement
func decrby(c *engine.Call) error {
	decrement, err := c.Int64(2)
	if err != nil {
		return err
	}
	if decrement == math.MinInt64 {
		return engine.Error("ERR decrement would overflow")
	}
	return add(c, -decrement)
}

func add(c *engine.Call, increment int64) error {
	key := c.Arg(1)
	value, exists, err := c.WriteString(key)
	if err != nil {
		return err
	}
	count, ok := number.ParseInt(value)
	if exists && !ok {
		return engine.ErrNotInteger
	}
	sum := count + increment
	if (sum < count) != (increment < 0) {
		return engine.Error("ERR increment or decrement would overflow")
	}
	c.SetString(key, c.IntArg(sum), engine.KeepExpiry)
	c.Changed(key, config.NotifyString, "incrby")
	c.Reply.Int64(sum)
	return nil
}

// INCRBYFLOAT key increment
func incrbyfloat(c *engine.Call) error {
	key := c.Arg(1)
	value, exists, err := c.WriteString(key)
	if err != nil {
		return err
	}
	current, currentOK := number.ParseExtended(value)
	increment, incrementOK := number.ParseExtended(c.Arg(2))
	if exists && !currentOK || !incrementOK {
		return engine.ErrNotFloat
	}
	sum, ok := current.Add(increment)
	if !ok {
		return engine.Error("ERR increment would produce NaN or Infinity")
	}
	value = number.AppendExtended(c.Scratch(64), sum)
	c.SetString(key, value, engine.KeepExpiry)
	c.Changed(key, config.NotifyString, "incrbyfloat")
	// A Redis that reads the journal may have a long double of another width.
	c.Propagate("SET", key, value, []byte("KEEPTTL"))
	c.Reply.Bulk(value)
	return nil
}
