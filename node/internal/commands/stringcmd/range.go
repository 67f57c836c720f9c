package stringcmd

import (
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/engine"
)

// STRLEN key
func strlen(c *engine.Call) error {
	value, _, err := c.ReadString(c.Arg(1))
	if err != nil {
		return err
	}
	c.Reply.Int(len(value))
	return nil
}

// GETRANGE key start end
func getrange(c *engine.Call) error {
	start, err := c.Int(2)
	if err != nil {
		return err
	}
	end, err := c.Int(3)
	if err != nil {
		return err
	}
	value, _, err := c.ReadString(c.Arg(1))
	if err != nil {
		return err
	}
	c.ReplyValue(between(value, start, end))
	return nil
}

// between returns the bytes from start to end inclusive. A negative offset counts
// from the end and, unlike a list's, stops at the first byte rather than before it.
func between(value []byte, start, end int) []byte {
	if start < 0 && end < start {
		return nil
	}
	if start < 0 {
		start = max(start+len(value), 0)
	}
	if end < 0 {
		end = max(end+len(value), 0)
	}
	if end = min(end, len(value)-1); start > end {
		return nil
	}
	return value[start : end+1]
}

// SETRANGE key offset bytes
func setrange(c *engine.Call) error {
	key, patch := c.Arg(1), c.Arg(3)
	offset, err := c.Int(2)
	if err != nil {
		return err
	}
	if offset < 0 {
		return engine.Error("ERR offset is out of range")
	}
	value, _, err := c.WriteString(key)
	if err != nil {
		return err
	}
	if len(patch) > 0 {
		if value, err = writeAt(c, key, len(value), offset, patch); err != nil {
			return err
		}
		c.Changed(key, config.NotifyString, "setrange")
	}
	c.Reply.Int(len(value))
	return nil
}

// APPEND key bytes
func appendBytes(c *engine.Call) error {
	key, suffix := c.Arg(1), c.Arg(2)
	value, exists, err := c.WriteString(key)
	switch {
	case err != nil:
	case exists:
		value, err = writeAt(c, key, len(value), len(value), suffix)
	default:
		value = c.SetString(key, suffix, store.NoExpiry).Bytes()
	}
	if err != nil {
		return err
	}
	c.Changed(key, config.NotifyString, "append")
	c.Reply.Int(len(value))
	return nil
}

// writeAt changes in place a string that now has the given length, and returns it.
func writeAt(c *engine.Call, key []byte, length, offset int, patch []byte) ([]byte, error) {
	if int64(offset) > c.MaxStringLength()-int64(len(patch)) {
		return nil, engine.ErrTooLong
	}
	value := c.Resize(key, max(length, offset+len(patch)), offset, offset+len(patch))
	copy(value[offset:], patch)
	return value, nil
}
