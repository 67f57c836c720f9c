package bitcmd

import (
	"github.com/slotd/slotd/internal/number"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/types/bitmap"
	"github.com/slotd/slotd/node/internal/engine"
)

// parseOffset reads an offset in units of some bits. It must lie within the longest string.
func parseOffset(c *engine.Call, arg []byte, unit int64) (int64, error) {
	n, ok := number.ParseInt(arg)
	if lastBit := c.MaxStringLength()*8 - 1; !ok || n < 0 || n > lastBit/unit {
		return 0, engine.Error("ERR bit offset is not an integer or out of range")
	}
	return n * unit, nil
}

func getbit(c *engine.Call) error {
	offset, err := parseOffset(c, c.Arg(2), 1)
	if err != nil {
		return err
	}
	value, _, err := c.ReadString(c.Arg(1))
	c.Reply.Bit(bitmap.Get(value, offset))
	return err
}

func setbit(c *engine.Call) error {
	offset, err := parseOffset(c, c.Arg(2), 1)
	if err != nil {
		return err
	}
	on := c.ArgIs(3, "1")
	if !on && !c.ArgIs(3, "0") {
		return engine.Error("ERR bit is not an integer or out of range")
	}
	key := c.Arg(1)
	value, _, err := c.WriteString(key)
	if err != nil {
		return err
	}
	old, length := bitmap.Get(value, offset), max(len(value), int(offset/8)+1)
	if old != on || length > len(value) {
		bitmap.Set(c.Resize(key, length, int(offset/8), int(offset/8)+1), offset, on)
		c.Changed(key, config.NotifyString, "setbit")
	}
	c.Reply.Bit(old)
	return nil
}
