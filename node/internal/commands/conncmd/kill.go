package conncmd

import "github.com/slotd/slotd/node/internal/engine"

// CLIENT KILL ip:port | filter value [filter value ...]
func kill(c *engine.Call) error {
	chosen := newFilters(c)
	if len(c.Args) == 3 {
		if chosen.requireAddr(string(c.Arg(2))); killAll(c, chosen.clients()) == 0 {
			return engine.Error("ERR No such client")
		}
		c.Reply.OK()
		return nil
	}
	chosen.skipMe()
	err := chosen.parse(func(i int) (int64, error) {
		id, err := c.IntAtLeast(i, 1, "ERR client-id should be greater than 0")
		return int64(id), err
	})
	if err == nil {
		c.Reply.Int(killAll(c, chosen.clients()))
	}
	return err
}

func killAll(c *engine.Call, clients []*engine.Client) (killed int) {
	for _, client := range clients {
		if client == c.Client {
			client.CloseAfterReply()
		} else {
			client.Kill()
		}
	}
	return len(clients)
}
