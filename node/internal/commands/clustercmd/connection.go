package clustercmd

import "github.com/slotd/slotd/node/internal/engine"

func readOnly(c *engine.Call) error {
	return changeConnection(c, func(client *engine.Client) { client.ReadsFromReplica = true })
}

func readWrite(c *engine.Call) error {
	return changeConnection(c, func(client *engine.Client) { client.ReadsFromReplica = false })
}

func asking(c *engine.Call) error { return changeConnection(c, (*engine.Client).SetAsking) }

// changeConnection leaves a script's caller as it is.
func changeConnection(c *engine.Call, change func(*engine.Client)) error {
	if !c.InScript() {
		change(c.Client)
	}
	c.Reply.OK()
	return nil
}
