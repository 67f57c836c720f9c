// Package servercmd has the commands that describe and control the node itself.
package servercmd

import (
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/node/internal/status/info"
)

const (
	anyState = spec.Loading | spec.Stale
	admin    = anyState | spec.Admin | spec.NoScript
)

// Node is what the commands need beyond the engine.
type Node struct {
	Info *info.Sources
	// Shutdown returns when the node has stopped, or with the reason that it has not.
	Shutdown func(config.ShutdownFlags) error
	// AbortShutdown calls off a shutdown that is waiting for replicas, if there is one.
	AbortShutdown func() bool
	// ResetStats zeroes, for CONFIG RESETSTAT, the counters that the engine does not keep.
	ResetStats func()
}

// Commands returns the package's rows of the command table.
func Commands(node Node) []engine.Spec {
	stop := &shutdown{stop: node.Shutdown, abort: node.AbortShutdown}
	return spec.InGroup("server", []engine.Spec{
		moduleCommand(),
		{
			Name: "info", Arity: -1, Flags: anyState, ACL: spec.ACLDangerous, Handler: node.info,
			Tips:  []string{"nondeterministic_output", "request_policy:all_shards", "response_policy:special"},
			Since: "1.0.0", Summary: "Reports the node's state and counters, by section.",
			Differences: "`redis_version` is the Redis release that slotd is compatible with, and `slotd_version` its own. " +
				"Fields about parts that slotd lacks, such as forks, are zero. `used_memory` is the data and its tables, without " +
				"client buffers. The percentiles of `latencystats` are rounded up to a power of two nanoseconds.",
		},
		{
			Name: "time", Arity: 1, Flags: anyState | spec.Fast, Handler: currentTime, Tips: []string{"nondeterministic_output"},
			Since: "2.6.0", Summary: "Returns the node's clock in Unix seconds and microseconds.",
		},
		{
			Name: "lolwut", Arity: -1, Flags: spec.ReadOnly | spec.Fast, Handler: lolwut,
			Since: "5.0.0", Summary: "Draws a picture, and gives the version.",
			Differences: "There is one picture, whatever the arguments: how the keys are spread over the slots.",
		},
		{
			Name: "shutdown", Arity: -1, Flags: admin | spec.NoMulti | spec.AllowBusy, Handler: stop.run,
			Since: "1.0.0", Summary: "Saves the data if the settings ask for that, and stops the node.",
			Differences: "ABORT calls off only the wait for replicas, not a handover or the final save.",
		},
		{
			Name: "config", Arity: -2, Subcommands: configSubcommands(node),
			Since: "2.0.0", Summary: "Reads and changes settings.",
		},
		{
			Name: "command", Arity: -1, Flags: anyState, ACL: spec.ACLConnection, Handler: commandAll,
			Subcommands: commandSubcommands(), Tips: []string{"nondeterministic_output_order"},
			Since: "2.8.13", Summary: "Describes every command, with the positions of its keys.",
		},
	})
}

func configSubcommands(node Node) []engine.Spec {
	everywhere := []string{"request_policy:all_nodes", "response_policy:all_succeeded"}
	return []engine.Spec{
		{
			Name: "get", Arity: -3, Flags: admin, Handler: configGet, Usage: "pattern [pattern ...]",
			Since: "2.0.0", Summary: "Returns the settings whose names match a pattern.",
		},
		{
			Name: "set", Arity: -4, Flags: admin | spec.Exclusive, Handler: configSet, IsSecret: configSecret,
			Usage: "name value [name value ...]", Tips: everywhere,
			Since: "2.0.0", Summary: "Changes settings, all of them or none.",
			Differences: "`port` and `bind` cannot be changed. See [configuration](configuration.md) for the settings " +
				"that are ignored or refused.",
		},
		{
			Name: "rewrite", Arity: 2, Flags: admin, Handler: configRewrite, Tips: everywhere,
			Since: "2.8.0", Summary: "Edits the configuration file to match the running node.",
			Differences: "Lines whose values have not changed are left as they are written.",
		},
		{
			Name: "resetstat", Arity: 2, Flags: admin | spec.Exclusive, Handler: node.resetStats, Tips: everywhere,
			Since: "2.0.0", Summary: "Zeroes the counters of INFO.",
		},
		engine.Help("5.0.0", 0),
	}
}

func commandSubcommands() []engine.Spec {
	unordered := []string{"nondeterministic_output_order"}
	specs := []engine.Spec{
		{
			Name: "count", Arity: 2, Handler: commandCount,
			Since: "2.8.13", Summary: "Returns the number of commands.",
		},
		{
			Name: "list", Arity: -2, Handler: commandList, Tips: unordered,
			Usage: "[FILTERBY MODULE|ACLCAT|PATTERN value]",
			Since: "7.0.0", Summary: "Returns the names of commands and subcommands.",
		},
		{
			Name: "info", Arity: -2, Handler: commandInfo, Tips: unordered, Usage: "[name ...]",
			Since: "2.8.13", Summary: "Describes the named commands, or all.",
			Differences: "Key specifications have no notes.",
		},
		{
			Name: "docs", Arity: -2, Handler: commandDocs, Tips: unordered, Usage: "[name ...]",
			Since: "7.0.0", Summary: "Returns the summaries of the named commands, or of all.",
			Differences: "Arguments, complexity and history are left out.",
		},
		{
			Name: "getkeys", Arity: -3, Handler: commandGetKeys, Usage: "command [argument ...]",
			Since: "2.8.13", Summary: "Picks out the keys of a request.",
		},
		{
			Name: "getkeysandflags", Arity: -3, Handler: commandGetKeysAndFlags, Usage: "command [argument ...]",
			Since: "7.0.0", Summary: "Picks out the keys of a request, with what it may do to each.",
			Differences: "The flags of SET and BITFIELD cover all of their options, not only those given.",
		},
		engine.Help("5.0.0", 0),
	}
	for i := range specs {
		specs[i].Flags, specs[i].ACL = anyState, spec.ACLConnection
	}
	return specs
}
