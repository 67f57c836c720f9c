package conncmd

import (
	"strings"

	"github.com/slotd/slotd/node/internal/engine"
)

// class is what the TYPE filter of CLIENT LIST and CLIENT KILL selects.
type class uint8

const (
	normalClass class = iota
	primaryClass
	replicaClass
	pubSubClass
)

func parseClass(arg []byte) (class, error) {
	switch {
	case engine.Is(arg, "normal"):
		return normalClass, nil
	case engine.Is(arg, "master"), engine.Is(arg, "primary"):
		return primaryClass, nil
	case engine.Is(arg, "replica"), engine.Is(arg, "slave"):
		return replicaClass, nil
	case engine.Is(arg, "pubsub"):
		return pubSubClass, nil
	}
	return 0, engine.Errorf("ERR Unknown client type '%.128s'", arg)
}

func classOf(client *engine.Client) class {
	switch {
	case client.Replay:
		return primaryClass
	case client.Replica:
		return replicaClass
	case client.Listed().Subscribed():
		return pubSubClass
	}
	return normalClass
}

// isConnected is false for a client that is on its way out, one that replays a file, and a proxy's link.
func isConnected(client *engine.Client) bool {
	return client != nil && client.Addr != "" && !client.Killed() && (client.Proxied == nil || !client.Proxied.Upstream)
}

func clientInfo(c *engine.Call) error { return describeAll(c, c.Client) }

// CLIENT LIST [filter value ...]
func list(c *engine.Call) error {
	chosen := newFilters(c)
	err := chosen.parse(func(i int) (int64, error) {
		if id, err := c.Int64(i); err == nil {
			return id, nil
		}
		return 0, engine.Error("ERR Invalid client ID")
	})
	if err != nil {
		return err
	}
	return describeAll(c, chosen.clients()...)
}

func describeAll(c *engine.Call, clients ...*engine.Client) error {
	var text strings.Builder
	for _, client := range clients {
		if isConnected(client) {
			text.WriteString(c.Describe(client) + "\n")
		}
	}
	c.Reply.Verbatim(text.String())
	return nil
}
