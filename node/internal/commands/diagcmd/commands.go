// Package diagcmd has the commands that show where a node's time and memory go.
package diagcmd

import (
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/node/internal/observe/vitals"
)

const admin = spec.Admin | spec.Loading | spec.Stale

// The tips tell cluster clients where to send a command, and how to merge the replies.
var (
	eachNodeReports  = []string{"nondeterministic_output", "request_policy:all_nodes", "response_policy:special"}
	eachShardReports = []string{"nondeterministic_output", "request_policy:all_shards", "response_policy:special"}
	eachNodeObeys    = []string{"request_policy:all_nodes", "response_policy:all_succeeded"}
)

// Commands returns the package's rows of the command table.
func Commands(o *Observer, meter *vitals.Meter) []engine.Spec {
	return spec.InGroup("server", []engine.Spec{
		{
			Name: "monitor", Arity: 1, Flags: admin | spec.NoScript, Handler: o.monitor,
			Since: "1.0.0", Summary: "Streams the commands that the node runs.",
			Differences: "Commands on one slot appear in the order in which they ran; others may be interleaved. " +
				"A request is cut at 4 MiB. A monitor has the `pubsub` output limit, and may still use keys.",
		},
		{
			Name: "slowlog", Arity: -2, Subcommands: slowlogSubcommands(o),
			Since: "2.2.12", Summary: "Reads the log of commands that took long.",
		},
		{
			Name: "commandlog", Arity: -2, Subcommands: commandlogSubcommands(o),
			Since: "8.1.0", Summary: "Reads the logs of slow commands, large requests and large replies.",
			Differences: "Valkey's command.",
		},
		{
			Name: "hotkeys", Arity: -2, Subcommands: hotKeysSubcommands(o),
			Since: "8.6.0", Summary: "Finds the keys that take the most time or traffic.",
			Differences: "A command's cost is shared evenly among its keys. A name is cut at 1 kB.",
		},
		{
			Name: "latency", Arity: -2, Subcommands: latencySubcommands(o),
			Since: "2.8.13", Summary: "Reads the history of delays.",
			Differences: "The events are `command` and `fast-command`.",
		},
		{
			Name: "memory", Arity: -2, Subcommands: memorySubcommands(memory{meter}),
			Since: "4.0.0", Summary: "Reports on the use of memory.",
		},
	})
}

func slowlogSubcommands(o *Observer) []engine.Spec {
	return []engine.Spec{
		{
			Name: "get", Arity: -2, Flags: admin, Handler: o.onSlowLog(getEntries), Usage: "[count]",
			Tips:  []string{"request_policy:all_nodes", "nondeterministic_output"},
			Since: "2.2.12", Summary: "Returns the newest entries: 10, or count, or all for -1.",
			Differences: "A command's time includes its wait for other threads that hold its slots.",
		},
		{
			Name: "len", Arity: 2, Flags: admin, Handler: o.onSlowLog(countEntries),
			Tips:  []string{"request_policy:all_nodes", "response_policy:agg_sum", "nondeterministic_output"},
			Since: "2.2.12", Summary: "Returns the number of entries.",
		},
		{
			Name: "reset", Arity: 2, Flags: admin, Handler: o.onSlowLog(resetEntries), Tips: eachNodeObeys,
			Since: "2.2.12", Summary: "Empties the log.",
		},
		engine.Help("6.2.0", 0),
	}
}

func commandlogSubcommands(o *Observer) []engine.Spec {
	const logs = "SLOW|LARGE-REQUEST|LARGE-REPLY"
	return []engine.Spec{
		{
			Name: "get", Arity: 4, Flags: admin, Handler: o.onNamedLog(getEntries), Usage: "count " + logs,
			Tips:  []string{"request_policy:all_nodes", "nondeterministic_output"},
			Since: "8.1.0", Summary: "Returns the newest entries of a log, or all for -1.",
		},
		{
			Name: "len", Arity: 3, Flags: admin, Handler: o.onNamedLog(countEntries), Usage: logs,
			Tips:  []string{"request_policy:all_nodes", "response_policy:agg_sum", "nondeterministic_output"},
			Since: "8.1.0", Summary: "Returns the number of entries in a log.",
		},
		{
			Name: "reset", Arity: 3, Flags: admin, Handler: o.onNamedLog(resetEntries), Usage: logs, Tips: eachNodeObeys,
			Since: "8.1.0", Summary: "Empties a log.",
		},
		engine.Help("8.1.0", 0),
	}
}

func hotKeysSubcommands(o *Observer) []engine.Spec {
	const flags = spec.Admin | spec.NoScript
	return []engine.Spec{
		{
			Name: "start", Arity: -2, Flags: flags, Handler: o.startHotKeys,
			Usage: "METRICS count [CPU] [NET] [COUNT k] [DURATION seconds] [SAMPLE ratio] [SLOTS count slot [slot ...]]",
			Since: "8.6.0", Summary: "Starts counting, and forgets the last result.",
		},
		{
			Name: "stop", Arity: 2, Flags: flags, Handler: o.stopHotKeys,
			Since: "8.6.0", Summary: "Stops counting, and keeps the result.",
		},
		{
			Name: "get", Arity: 2, Flags: flags, Handler: o.getHotKeys, Tips: []string{"nondeterministic_output"},
			Since: "8.6.0", Summary: "Returns the hottest keys so far.",
		},
		{
			Name: "reset", Arity: 2, Flags: flags, Handler: o.resetHotKeys,
			Since: "8.6.0", Summary: "Forgets the result of a count that has stopped.",
		},
		{
			Name: "sample", Arity: 2, Flags: flags, Handler: o.sampleHotKeys, Tips: []string{"nondeterministic_output"},
			Since: "8.6.0", Summary: "Returns the most used keys and slots of the last sample of 2,000 commands, and takes another.",
			Differences: "Only slotd has it. It takes at most one sample in 0.8 s, however many ask, and leaves a count by START alone.",
		},
		engine.Help("8.6.0", 0),
	}
}

func latencySubcommands(o *Observer) []engine.Spec {
	const flags = admin | spec.NoScript
	return []engine.Spec{
		{
			Name: "latest", Arity: 2, Flags: flags, Handler: o.latest, Tips: eachNodeReports,
			Since: "2.8.13", Summary: "Returns the latest and the worst delay of each event.",
		},
		{
			Name: "history", Arity: 3, Flags: flags, Handler: o.history, Tips: eachNodeReports, Usage: "event",
			Since: "2.8.13", Summary: "Returns the times and lengths of an event's recent delays.",
		},
		{
			Name: "graph", Arity: 3, Flags: flags, Handler: o.graph, Tips: eachNodeReports, Usage: "event",
			Since: "2.8.13", Summary: "Draws an event's recent delays.",
			Differences: "The bars are horizontal.",
		},
		{
			Name: "doctor", Arity: 2, Flags: flags, Handler: o.doctor, Tips: eachNodeReports,
			Since: "2.8.13", Summary: "Sums up the delays in words.",
		},
		{
			Name: "reset", Arity: -2, Flags: flags, Handler: o.resetLatency, Tips: eachNodeObeys, Usage: "[event ...]",
			Since: "2.8.13", Summary: "Forgets the named events, or all.",
		},
		{
			Name: "histogram", Arity: -2, Flags: flags, Handler: histogram, Tips: eachNodeReports,
			Usage: "[command ...]",
			Since: "7.0.0", Summary: "Counts the calls of commands that ran within each of some times.",
		},
		engine.Help("2.8.13", 0),
	}
}

func memorySubcommands(m memory) []engine.Spec {
	return []engine.Spec{
		{
			Name: "usage", Arity: -3, Flags: spec.ReadOnly, Handler: usage, Usage: "key [SAMPLES count]",
			Keys:  []spec.KeySpec{spec.Key(2, spec.RO)},
			Since: "4.0.0", Summary: "Returns the bytes that a key takes.",
			Differences: "Sizes are kept up to date, so SAMPLES changes nothing.",
		},
		{
			Name: "stats", Arity: 2, Handler: m.stats, Tips: eachShardReports,
			Since: "4.0.0", Summary: "Returns the figures of INFO memory as a map.",
			Differences: "There are no figures for each database or each replica. Adds `snapshots` and `runtime`.",
		},
		{
			Name: "doctor", Arity: 2, Handler: m.doctor, Tips: eachShardReports,
			Since: "4.0.0", Summary: "Points out memory that is not holding data.",
		},
		{
			Name: "malloc-stats", Arity: 2, Handler: allocatorStats, Tips: eachShardReports,
			Since: "4.0.0", Summary: "Reports on the allocators.",
			Differences: "It describes slotd's slabs and the Go heap.",
		},
		{
			Name: "purge", Arity: 2, Handler: purge,
			Tips:  []string{"request_policy:all_shards", "response_policy:all_succeeded"},
			Since: "4.0.0", Summary: "Gives free memory back to the system.",
			Differences: "It collects the Go heap. Slabs are compacted and given back without being asked.",
		},
		engine.Help("4.0.0", 0),
	}
}
