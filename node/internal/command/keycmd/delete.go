package keycmd

import (
	"github.com/slotd/slotd/node/internal/command"
	"github.com/slotd/slotd/node/internal/config"
)

func del(c *command.Call) error {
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

func flushall(c *command.Call) error {
	if len(c.Args) > 2 || (len(c.Args) == 2 && !c.ArgIs(1, "SYNC") && !c.ArgIs(1, "ASYNC")) {
		return command.ErrSyntax
	}
	for index := range c.Config.Databases {
		c.ReplaceDB(index, nil)
	}
	c.Reply.OK()
	return nil
}
