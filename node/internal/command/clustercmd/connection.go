package clustercmd

import "github.com/slotd/slotd/node/internal/command"

func readOnly(c *command.Call) error {
	c.Client.ReadsFromReplica = true
	c.Reply.OK()
	return nil
}

func readWrite(c *command.Call) error {
	c.Client.ReadsFromReplica = false
	c.Reply.OK()
	return nil
}

func asking(c *command.Call) error {
	c.Client.SetAsking()
	c.Reply.OK()
	return nil
}
