// Package conncmd has the commands that concern connections rather than keys.
package conncmd

import (
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
)

const (
	anyState  = spec.Loading | spec.Stale
	handshake = anyState | spec.NoScript | spec.Fast | spec.NoAuth | spec.AllowBusy
	own       = anyState | spec.NoScript
	// The fields of another client can be read only while its worker is stopped.
	others = own | spec.Admin | spec.Exclusive
)

// Commands returns the package's rows of the command table, for one node.
func Commands() []engine.Spec {
	return spec.InGroup("connection", inCategory([]engine.Spec{
		{
			Name: "ping", Arity: -1, Flags: spec.Fast | spec.Subscribed, Handler: ping,
			Tips:  []string{"request_policy:all_shards", "response_policy:all_succeeded"},
			Since: "1.0.0", Summary: "Answers PONG, or with its argument.",
		},
		{
			Name: "echo", Arity: 2, Flags: anyState | spec.Fast, Handler: echo,
			Since: "1.0.0", Summary: "Answers with its argument.",
		},
		{
			Name: "select", Arity: 2, Flags: anyState | spec.Fast, Handler: selectDB, Check: checkSelect,
			Since: "1.0.0", Summary: "Switches the connection to another database.",
		},
		{
			Name: "auth", Arity: -2, Flags: handshake, Handler: auth, IsSecret: authSecret,
			Since: "1.0.0", Summary: "Logs in as a user, or as the default user.",
		},
		{
			Name: "hello", Arity: -1, Flags: handshake, Handler: hello, IsSecret: helloSecret,
			Since: "6.0.0", Summary: "Chooses the protocol, and can log in and name the connection.",
			Differences: "The option `ADOPTWRITES` makes `WAIT` cover all of the node's writes so far. The proxy uses it.",
		},
		{
			Name: "reset", Arity: 1, Flags: handshake | spec.Subscribed | spec.Immediate, Handler: reset,
			Since: "6.2.0", Summary: "Returns the connection to the state of a new one.",
		},
		{
			Name: "quit", Arity: -1, Flags: handshake | spec.Subscribed | spec.Immediate, Handler: quit,
			Since: "1.0.0", Summary: "Closes the connection after the replies so far.",
		},
		{
			Name: "client", Arity: -2, Subcommands: inCategory(clientSubcommands(new(pause))),
			Since: "2.4.0", Summary: "Inspects and controls connections.",
		},
	}))
}

func clientSubcommands(p *pause) []engine.Spec {
	return []engine.Spec{
		{
			Name: "id", Arity: 2, Flags: own, Handler: clientID,
			Since: "5.0.0", Summary: "Returns the connection's number, which is never reused.",
		},
		{
			Name: "getname", Arity: 2, Flags: own, Handler: getName,
			Since: "2.6.9", Summary: "Returns the connection's name.",
		},
		{
			Name: "setname", Arity: 3, Flags: own, Handler: setName, Usage: "name",
			Since: "2.6.9", Summary: "Names the connection.",
		},
		{
			Name: "setinfo", Arity: 4, Flags: own, Handler: setInfo, Usage: "LIB-NAME|LIB-VER value",
			Since: "7.2.0", Summary: "Records which client library the connection comes from.",
		},
		{
			Name: "reply", Arity: 3, Flags: own, Handler: replyMode, Usage: "ON|OFF|SKIP",
			Since: "3.2.0", Summary: "Turns replies on or off, or skips the next.",
		},
		{
			Name: "no-touch", Arity: 3, Flags: own, Handler: noTouch, Usage: "ON|OFF",
			Since: "7.2.0", Summary: "Keeps the connection's commands from counting as uses of keys.",
		},
		{
			Name: "no-evict", Arity: 3, Flags: own | spec.Admin, Handler: noEvict, Usage: "ON|OFF",
			Since: "7.0.0", Summary: "Marks the connection as one not to close for want of memory.",
		},
		{
			Name: "capa", Arity: -3, Flags: own, Handler: declareCapabilities, Usage: "capability [capability ...]",
			Since: "8.0.0", Summary: "With `redirect`, has a replica outside a cluster answer with the address of its primary.",
			Differences: "Valkey's command. CLIENT LIST has no `capa` field, as Redis has none.",
		},
		{
			Name: "import-source", Arity: 3, Flags: own, Handler: importSource, Usage: "ON|OFF",
			Since: "8.1.0", Summary: "Lets the connection see expired keys and hash fields while import-mode is on.",
			Differences: "Valkey's command.",
		},
		{
			Name: "tracking", Arity: -3, Flags: own, Handler: setTracking,
			Usage: "ON|OFF [REDIRECT id] [BCAST] [PREFIX prefix ...] [OPTIN|OPTOUT] [NOLOOP]",
			Since: "6.0.0", Summary: "Has the connection told when keys that it may have cached change.",
			Differences: "A few more events invalidate keys: see [client-side caching](../guides/caching.md).",
		},
		{
			Name: "caching", Arity: 3, Flags: own, Handler: caching, Usage: "YES|NO",
			Since: "6.0.0", Summary: "Says whether to track the reads of the next command, under OPTIN or OPTOUT.",
		},
		{
			Name: "getredir", Arity: 2, Flags: own, Handler: getRedirect,
			Since: "6.0.0", Summary: "Returns the ID of the connection that gets this one's invalidations.",
		},
		{
			Name: "trackinginfo", Arity: 2, Flags: own, Handler: trackingInfo,
			Since: "6.2.0", Summary: "Describes the connection's tracking.",
		},
		{
			Name: "info", Arity: 2, Flags: own, Handler: clientInfo, Tips: []string{"nondeterministic_output"},
			Since: "6.2.0", Summary: "Describes this connection.",
			Differences: bufferFields,
		},
		{
			Name: "list", Arity: -2, Flags: others, Handler: list, Tips: []string{"nondeterministic_output"},
			Usage: filterUsage,
			Since: "2.4.0", Summary: "Describes connections, one on each line.",
			Differences: bufferFields + " " + valkeyFilters,
		},
		{
			Name: "kill", Arity: -3, Flags: others, Handler: kill,
			Usage: "ip:port | " + filterUsage,
			Since: "2.4.0", Summary: "Closes the connections that pass every filter.",
			Differences: valkeyFilters,
		},
		{
			Name: "unblock", Arity: -3, Flags: others, Handler: unblock, Usage: "id [TIMEOUT|ERROR]",
			Since: "5.0.0", Summary: "Ends the wait of a blocked connection.",
		},
		{
			Name: "pause", Arity: -3, Flags: others, Handler: p.start, Usage: "milliseconds [WRITE|ALL]",
			Since: "3.0.0", Summary: "Holds up writes, or all commands, for a time.",
		},
		{
			Name: "unpause", Arity: 2, Flags: own | spec.Admin, Handler: p.end,
			Since: "6.2.0", Summary: "Ends a CLIENT PAUSE early.",
		},
		engine.Help("5.0.0", 0),
	}
}

const (
	bufferFields = "`qbuf-free`, `rbs`, `rbp`, `obl` and `oll` are 0, as a connection has no buffers " +
		"of its own while it keeps up. `io-thread` is 0."
	valkeyFilters = "It takes Valkey's filters too, with the `NOT-` forms of all but MAXAGE, IDLE and SKIPME."
)

func inCategory(specs []engine.Spec) []engine.Spec {
	for i := range specs {
		if specs[i].Handler != nil {
			specs[i].ACL |= spec.ACLConnection
		}
	}
	return specs
}
