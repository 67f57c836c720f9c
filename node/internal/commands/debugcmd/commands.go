// Package debugcmd has the subcommands of DEBUG that test suites rely on.
package debugcmd

import (
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
)

const admin = spec.Admin | spec.NoScript | spec.Loading | spec.Stale

// Commands returns the package's rows of the command table. Rows for DEBUG that
// come later add their subcommands, and those are guarded too.
func Commands() []engine.Spec {
	subcommands := []engine.Spec{
		{
			Name: "object", Arity: 3, Flags: spec.Exclusive, Handler: object, Usage: "key",
			Summary:     "Describes how a key is stored.",
			Differences: "The address is always 0x0, and there are no `ql_` fields.",
		},
		{
			Name: "digest", Arity: 2, Flags: spec.Exclusive, Handler: digestAll,
			Summary: "Returns a hash of all the data, which is the same on any node or Redis 7.2 that has the same.",
		},
		{
			Name: "digest-value", Arity: -2, Flags: spec.Exclusive, Handler: digestValues, Usage: "[key ...]",
			Summary: "Returns a hash of each key's value.",
		},
		{
			Name: "populate", Arity: -3, Flags: spec.Write | spec.DenyOOM | spec.Exclusive, Handler: populate,
			Usage: "count [prefix [size]]", Summary: "Adds the strings key:0, key:1 and so on, where they are missing.",
			Differences: "It is a write: it reaches replicas and the AOF, and stops at `maxmemory`.",
		},
		{
			Name: "set-active-expire", Arity: 3, Handler: setActiveExpiry, Usage: "0|1",
			Summary: "Turns the background search for expired keys off or on.",
		},
		{
			Name: "sleep", Arity: 3, Flags: spec.Exclusive, Handler: sleep, Usage: "seconds",
			Summary: "Stops the node from running any command for a time.",
		},
		{
			Name: "protocol", Arity: 3, Handler: protocol, Usage: "type",
			Summary: "Answers with a sample of a RESP type.",
		},
		{Name: "error", Arity: 3, Handler: echoError, Usage: "text", Summary: "Answers with an error."},
		{Name: "log", Arity: 3, Handler: logMessage, Usage: "message", Summary: "Writes to the node's log."},
		engine.Help("", 0),
	}
	for i := range subcommands {
		subcommands[i].Flags |= admin
		subcommands[i].Since = "1.0.0"
	}
	return spec.InGroup("server", []engine.Spec{{
		Name: "debug", Arity: -2, Flags: admin | spec.Debugging, Subcommands: subcommands,
		Since: "1.0.0", Summary: "Helps to test a node. It needs enable-debug-command.",
		Differences: "It has only the subcommands listed here, and COMMAND shows them.",
	}})
}
