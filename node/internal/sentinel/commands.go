package sentinel

import (
	"errors"
	"slices"

	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/node/internal/sentinel/protocol"
)

const errStopping = engine.Error("ERR The sentinel is stopping")

// sharedCommands names the commands of a server that a sentinel has too.
var sharedCommands = []string{
	"acl", "auth", "client", "command", "hello", "info", "ping", "quit", "reset", "shutdown",
	"subscribe", "unsubscribe", "psubscribe", "punsubscribe",
}

// Commands returns a sentinel's command table: its own rows, and those of a server's that it shares.
func (s *Service) Commands(server []engine.Spec) []engine.Spec {
	shared := slices.DeleteFunc(server, func(cmd engine.Spec) bool { return !slices.Contains(sharedCommands, cmd.Name) })
	for i := range shared {
		if shared[i].Name == "info" {
			shared[i].Handler = asBulk(shared[i].Handler)
		}
	}
	return append(shared, spec.InGroup("sentinel", []engine.Spec{
		{
			Name: "sentinel", Arity: -2, Flags: spec.Admin, Subcommands: s.subcommands(),
			Since: "2.8.4", Summary: "Inspects and controls the sentinel.",
		},
		{
			Name: "role", Arity: 1, Flags: spec.NoScript | spec.Loading | spec.Stale | spec.Fast,
			ACL: spec.ACLAdmin | spec.ACLDangerous, Handler: s.lockedHandler(s.role),
			Group: "server", Since: "2.8.12", Summary: "Says that this is a sentinel, and names its primaries.",
		},
		{
			Name: "publish", Arity: 3, Flags: spec.PubSub | spec.Loading | spec.Stale | spec.Fast, Handler: s.lockedHandler(s.publish),
			Group: "pubsub", Since: "2.0.0", Summary: "Takes another sentinel's hello.",
		},
	})...)
}

func (s *Service) subcommands() []engine.Spec {
	row := func(name string, arity int, usage, since, summary string, handler func(*engine.Call) error) engine.Spec {
		cmd := engine.Spec{
			Name: name, Arity: arity, Flags: spec.Admin, Usage: usage, Since: since, Summary: summary, Handler: s.lockedHandler(handler),
		}
		if name == "config" {
			cmd.Flags |= spec.Exclusive // as for CONFIG SET, whose hooks it runs
		}
		return cmd
	}
	return []engine.Spec{
		row("get-master-addr-by-name", 3, "name", "2.8.4", "Returns the address of the primary.", s.primaryAddr),
		row("masters", 2, "", "2.8.4", "Describes every monitored primary.", s.primaries),
		row("master", 3, "name", "2.8.4", "Describes a primary.", s.primary),
		row("get-primary-addr-by-name", 3, "name", "8.0.0", "Is Valkey's name for GET-MASTER-ADDR-BY-NAME.", s.primaryAddr),
		row("primaries", 2, "", "8.0.0", "Is Valkey's name for MASTERS.", s.primaries),
		row("primary", 3, "name", "8.0.0", "Is Valkey's name for MASTER.", s.primary),
		row("is-primary-down-by-addr", 6, "host port epoch id|*", "8.0.0", "Is Valkey's name for IS-MASTER-DOWN-BY-ADDR.", s.isPrimaryDown),
		row("replicas", 3, "name", "5.0.0", "Describes a primary's replicas.", s.replicas),
		row("slaves", 3, "name", "2.8.0", "Is the old name of REPLICAS.", s.replicas),
		row("sentinels", 3, "name", "2.8.4", "Describes the other sentinels of a primary.", s.peers),
		row("myid", 2, "", "6.2.0", "Returns this sentinel's ID.", s.myID),
		row("ckquorum", 3, "name", "2.8.4", "Checks that enough sentinels can be reached for a failover.", s.checkQuorum),
		row("info-cache", -3, "name [name ...]", "3.2.0", "Returns the last INFO of primaries and their replicas.", s.infoCache),
		row("pending-scripts", 2, "", "2.8.4", "Lists the scripts that run or wait.", s.pendingScripts),
		row("is-master-down-by-addr", 6, "host port epoch id|*", "2.8.4", "Tells another sentinel whether a primary is down, and votes.", s.isPrimaryDown),

		row("monitor", 6, "name host port quorum", "2.8.4", "Starts watching a primary.", s.monitor),
		row("remove", 3, "name", "2.8.4", "Stops watching a primary.", s.remove),
		row("set", -5, "name option value [option value ...]", "2.8.4", "Changes a primary's options, all of them or none.", s.set),
		row("config", -4, "GET pattern [pattern ...] | SET name value [name value ...]", "6.2.0", "Reads or changes the sentinel's own settings.", s.config),
		row("reset", 3, "pattern", "2.8.4", "Forgets the replicas and sentinels of the primaries that match.", s.reset),
		row("failover", -3, "name [COORDINATED]", "2.8.4", "Replaces a primary now, without asking the other sentinels. With COORDINATED the primary hands over, and no write is lost.", s.failover),
		row("flushconfig", 2, "", "2.8.4", "Writes the state, the settings and the users to the file.", s.flushConfig),
		row("debug", -2, "[period milliseconds ...]", "7.0.0", "Shows or changes the protocol's periods, until a restart.", s.debug),
		row("simulate-failure", -3, "CRASH-AFTER-ELECTION|CRASH-AFTER-PROMOTION|HELP ...", "3.2.0", "Has the sentinel exit in its next failover.", s.simulateFailure),
		engine.Help("6.2.0", 0),
	}
}

// lockedHandler gives a handler the state to itself.
func (s *Service) lockedHandler(handler func(*engine.Call) error) func(*engine.Call) error {
	return func(c *engine.Call) error {
		var err error = errStopping
		s.withLock(func() { err = handler(c) })
		if refusal, ok := errors.AsType[protocol.ReplyError](err); ok {
			return engine.Error(refusal)
		}
		return err
	}
}

// asBulk is for INFO, which Redis's sentinel does not answer with a verbatim string even in RESP3.
func asBulk(handler func(*engine.Call) error) func(*engine.Call) error {
	return func(c *engine.Call) error {
		c.Reply.RESP3 = false
		err := handler(c)
		c.Reply.RESP3 = c.Client.RESP3
		return err
	}
}

func word(c *engine.Call, i int) string { return string(c.Arg(i)) }

func okUnless(c *engine.Call, err error) error {
	if err == nil {
		c.Reply.OK()
	}
	return err
}

func replyList(c *engine.Call, list []string) {
	c.Reply.Array(len(list))
	for _, text := range list {
		c.Reply.BulkString(text)
	}
}

func replyFields(c *engine.Call, fields protocol.Fields) {
	c.Reply.Map(len(fields) / 2)
	for _, text := range fields {
		c.Reply.BulkString(text)
	}
}
