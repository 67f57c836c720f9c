package clustercmd

import "github.com/slotd/slotd/node/internal/command"

func readOnly(c *command.Call) error {
	return changeConnection(c, func(client *command.Client) { client.ReadsFromReplica = true })
}

func readWrite(c *command.Call) error {
	return changeConnection(c, func(client *command.Client) { client.ReadsFromReplica = false })
}

func asking(c *command.Call) error { return changeConnection(c, (*command.Client).SetAsking) }

// changeConnection leaves a script's caller as it is.
func changeConnection(c *command.Call, change func(*command.Client)) error {
	if !c.InScript() {
		change(c.Client)
	}
	c.Reply.OK()
	return nil
}
