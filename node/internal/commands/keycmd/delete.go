package keycmd

import (
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/engine"
)

// DEL key [key ...]
func del(c *engine.Call) error {
	deleted := 0
	for _, key := range c.Args[1:] {
		if c.Delete(key) {
			c.Changed(key, config.NotifyGeneric, "del")
			deleted++
		}
	}
	c.Reply.Int(deleted)
	return nil
}
