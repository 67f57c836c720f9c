package hashcmd

import (
	"github.com/slotd/slotd/internal/number"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/engine"
)

func hset(c *engine.Call) error {
	added, err := setFields(c)
	c.Reply.Int(added)
	return err
}

func hmset(c *engine.Call) error {
	_, err := setFields(c)
	c.Reply.OK()
	return err
}

func setFields(c *engine.Call) (added int, err error) {
	if len(c.Args)%2 != 0 {
		return 0, c.ErrArity()
	}
	h, err := c.WriteHash(c.Arg(1), c.Args[2:], 2)
	if err != nil {
		return 0, err
	}
	h.Prefetch(c.Upcoming(2))
	for i := 2; i < len(c.Args); i += 2 {
		if h.Set(c.Arg(i), c.Arg(i+1)) {
			added++
		}
	}
	c.Changed(c.Arg(1), config.NotifyHash, "hset")
	return added, nil
}

func hsetnx(c *engine.Call) error {
	h, err := c.WriteHash(c.Arg(1), c.Args[2:3], 1)
	if err != nil {
		return err
	}
	_, found := h.Get(c.Arg(2))
	if !found {
		h.Set(c.Arg(2), c.Arg(3))
		c.Changed(c.Arg(1), config.NotifyHash, "hset")
	}
	c.Reply.Bit(!found)
	return nil
}

func hdel(c *engine.Call) error {
	h, err := c.WriteHash(c.Arg(1), c.Args[2:], 1)
	if err != nil {
		return err
	}
	deleted := 0
	for _, field := range c.Args[2:] {
		if h.Delete(field) {
			deleted++
		}
	}
	if deleted > 0 {
		c.Changed(c.Arg(1), config.NotifyHash, "hdel")
	}
	c.Reply.Int(deleted)
	return nil
}

func hincrby(c *engine.Call) error {
	increment, err := c.Int64(3)
	if err != nil {
		return err
	}
	h, err := c.WriteHash(c.Arg(1), c.Args[2:3], 1)
	if err != nil {
		return err
	}
	text, found := h.Get(c.Arg(2))
	old, ok := number.ParseInt(text)
	if found && !ok {
		return engine.Error("ERR hash value is not an integer")
	}
	sum := old + increment
	if (sum < old) != (increment < 0) {
		return engine.Error("ERR increment or decrement would overflow")
	}
	h.Update(c.Arg(2), c.IntArg(sum))
	c.Changed(c.Arg(1), config.NotifyHash, "hincrby")
	c.Reply.Int64(sum)
	return nil
}

func hincrbyfloat(c *engine.Call) error {
	increment, ok := number.ParseExtended(c.Arg(3))
	if !ok {
		return engine.ErrNotFloat
	}
	if increment.IsInf() {
		return engine.Error("ERR value is NaN or Infinity")
	}
	h, err := c.WriteHash(c.Arg(1), c.Args[2:3], 1)
	if err != nil {
		return err
	}
	var old number.Extended
	if text, found := h.Get(c.Arg(2)); found {
		if old, ok = number.ParseExtended(text); !ok {
			return engine.Error("ERR hash value is not a float")
		}
	}
	sum, ok := old.Add(increment)
	if !ok {
		return engine.Error("ERR increment would produce NaN or Infinity")
	}
	text := number.AppendExtended(c.Scratch(64), sum)
	h.Update(c.Arg(2), text)
	c.Changed(c.Arg(1), config.NotifyHash, "hincrbyfloat")
	// Another machine's arithmetic could round differently.
	c.Propagate("HSET", c.Arg(1), c.Arg(2), text)
	propagateKeptExpiry(c, h, c.Arg(2))
	c.Reply.Bulk(text)
	return nil
}
