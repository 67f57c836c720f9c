package conncmd

import (
	"slices"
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
	case engine.Is(arg, "master"):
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
	case client.Subscribed():
		return pubSubClass
	}
	return normalClass
}

// isConnected is false for a client that is on its way out, and for one that replays a file.
func isConnected(client *engine.Client) bool {
	return client != nil && client.Addr != "" && !client.Killed()
}

func clientInfo(c *engine.Call) error { return describeAll(c, c.Client) }

// CLIENT LIST [TYPE type | ID id...]
func list(c *engine.Call) error {
	switch {
	case len(c.Args) == 2:
		return describeAll(c, c.Engine().Clients()...)
	case len(c.Args) == 4 && c.ArgIs(2, "TYPE"):
		wanted, err := parseClass(c.Arg(3))
		if err != nil {
			return err
		}
		return describeAll(c, slices.DeleteFunc(c.Engine().Clients(), func(client *engine.Client) bool {
			return classOf(client) != wanted
		})...)
	case len(c.Args) > 3 && c.ArgIs(2, "ID"):
		var clients []*engine.Client
		listed := map[int64]bool{} // or one ID, repeated, could ask for any amount of text
		for i := 3; i < len(c.Args); i++ {
			id, err := c.Int64(i)
			if err != nil {
				return engine.Error("ERR Invalid client ID")
			}
			if client := c.Engine().Client(id); client != nil && !listed[id] {
				clients, listed[id] = append(clients, client), true
			}
		}
		return describeAll(c, clients...)
	}
	return engine.ErrSyntax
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
