package conncmd

import (
	"fmt"
	"slices"
	"strings"

	"github.com/slotd/slotd/node/internal/command"
	"github.com/slotd/slotd/node/internal/pubsub"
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
	case command.Is(arg, "normal"):
		return normalClass, nil
	case command.Is(arg, "master"):
		return primaryClass, nil
	case command.Is(arg, "replica"), command.Is(arg, "slave"):
		return replicaClass, nil
	case command.Is(arg, "pubsub"):
		return pubSubClass, nil
	}
	return 0, command.Errorf("ERR Unknown client type '%.128s'", arg)
}

func classOf(client *command.Client) class {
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
func isConnected(client *command.Client) bool {
	return client != nil && client.Addr != "" && !client.Killed()
}

func clientInfo(c *command.Call) error { return describeAll(c, c.Client) }

// CLIENT LIST [TYPE type | ID id...]
func list(c *command.Call) error {
	switch {
	case len(c.Args) == 2:
		return describeAll(c, c.Engine().Clients()...)
	case len(c.Args) == 4 && c.ArgIs(2, "TYPE"):
		wanted, err := parseClass(c.Arg(3))
		if err != nil {
			return err
		}
		return describeAll(c, slices.DeleteFunc(c.Engine().Clients(), func(client *command.Client) bool {
			return classOf(client) != wanted
		})...)
	case len(c.Args) > 3 && c.ArgIs(2, "ID"):
		var clients []*command.Client
		listed := map[int64]bool{} // or one ID, repeated, could ask for any amount of text
		for i := 3; i < len(c.Args); i++ {
			id, err := c.Int64(i)
			if err != nil {
				return command.Error("ERR Invalid client ID")
			}
			if client := c.Engine().Client(id); client != nil && !listed[id] {
				clients, listed[id] = append(clients, client), true
			}
		}
		return describeAll(c, clients...)
	}
	return command.ErrSyntax
}

func describeAll(c *command.Call, clients ...*command.Client) error {
	var text strings.Builder
	for _, client := range clients {
		if isConnected(client) {
			describe(&text, c, client)
		}
	}
	c.Reply.Verbatim(text.String())
	return nil
}

func describe(text *strings.Builder, c *command.Call, client *command.Client) {
	last, idleMillis := client.LastCommand, c.Now()-client.LastActive
	if client == c.Client {
		last, idleMillis = c.Spec(), 0
	}
	lastName := "NULL"
	if last != nil {
		lastName = last.FullName()
	}
	subscriptions := func(kind pubsub.Kind) int {
		if client.Subscriber == nil {
			return 0
		}
		return client.Subscriber.Count(kind)
	}
	input, output, queued := client.InputBytes.Load(), client.OutputBytes.Load(), client.QueuedBytes()
	events := "r"
	if output > 0 {
		events = "rw"
	}
	fmt.Fprintf(text, "id=%d addr=%s laddr=%s fd=%d name=%s age=%d idle=%d flags=%s db=%d ",
		client.ID, client.Addr, client.LocalAddr, client.FD, client.Name,
		max(c.Now()-client.Created.UnixMilli(), 0)/1000, max(idleMillis, 0)/1000, flagsOf(client), client.DB)
	fmt.Fprintf(text, "sub=%d psub=%d ssub=%d multi=%d ",
		subscriptions(pubsub.Channel), subscriptions(pubsub.Pattern), subscriptions(pubsub.ShardChannel), client.Queued())
	fmt.Fprintf(text, "qbuf=%d qbuf-free=0 argv-mem=0 multi-mem=%d rbs=0 rbp=0 obl=0 oll=0 omem=%d tot-mem=%d ",
		input, queued, output, input+output+queued)
	fmt.Fprintf(text, "events=%s cmd=%s user=%s redir=-1 resp=%d lib-name=%s lib-ver=%s\n",
		events, lastName, defaultUser, protocolOf(client), client.LibName, client.LibVersion)
}

func flagsOf(client *command.Client) string {
	var letters []byte
	for _, flag := range [...]struct {
		letter byte
		set    bool
	}{
		{'O', client.Monitor},
		{'S', client.Replica},
		{'M', client.Replay},
		{'P', client.Subscribed()},
		{'x', client.Queued() >= 0},
		{'b', client.Blocked()},
		{'d', client.WatchBroken()},
		{'U', client.Unix},
		{'r', client.ReadsFromReplica},
		{'e', client.NoEvict},
		{'T', client.NoTouch},
	} {
		if flag.set {
			letters = append(letters, flag.letter)
		}
	}
	if len(letters) == 0 {
		return "N"
	}
	return string(letters)
}
