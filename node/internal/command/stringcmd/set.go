package stringcmd

import (
	"github.com/slotd/slotd/node/internal/command"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/store"
)

func get(c *command.Call) error {
	value, exists, err := c.ReadString(c.Arg(1))
	if exists {
		c.Reply.Bulk(value)
	} else {
		c.Reply.Null()
	}
	return err
}

func set(c *command.Call) error {
	if len(c.Args) > 3 {
		return command.ErrSyntax
	}
	c.SetString(c.Arg(1), c.Arg(2), store.NoExpiry)
	c.Changed(c.Arg(1), config.NotifyString, "set")
	c.Reply.OK()
	return nil
}
