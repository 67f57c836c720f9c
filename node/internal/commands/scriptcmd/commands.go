// Package scriptcmd holds the commands of Lua scripts and functions.
package scriptcmd

import (
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/node/internal/status/info"
)

// service is a node's scripts and functions.
type service struct {
	engine    *engine.Engine
	cache     cache
	functions functions
	machines  machinePool
}

// Commands returns the commands for an engine, and adds their figures to INFO.
func Commands(eng *engine.Engine, sources *info.Sources) []engine.Spec {
	s := &service{engine: eng}
	s.functions.current.Store(new(catalog))
	eng.ScriptBytes = func() int64 { return s.memory(s.functions.current.Load()).total() }
	sources.Add(info.Memory, s.report)
	sources.Add(info.Stats, func(r *info.Report) { r.Int64("evicted_scripts", s.cache.evicted.Load()) })
	return spec.InGroup("scripting", append(s.runCommands(), s.scriptCommand(), s.functionCommand()))
}

func (s *service) runCommands() []engine.Spec {
	const (
		flags  = spec.NoScript | spec.Stale | spec.SkipMonitor | spec.NoMandatoryKeys | spec.Scripted
		writes = flags | spec.MayReplicate
		reads  = flags | spec.ReadOnly
	)
	row := func(name string, flags spec.Flags, source source, since, summary string) engine.Spec {
		access := spec.RW | spec.Access | spec.Update
		if flags == reads {
			access = spec.RO | spec.Access
		}
		body := func(c *engine.Call) error { return s.run(c, source) }
		return engine.Spec{
			Name: name, Arity: -3, Flags: flags, ACL: spec.ACLScripting, Keys: []spec.KeySpec{spec.CountedKeys(2, access)},
			Refine:  func(args [][]byte, flags spec.Flags) spec.Flags { return s.refine(source, args, flags) },
			Handler: func(c *engine.Call) error { return c.Interruptible(body) },
			Since:   since, Summary: summary,
		}
	}
	specs := []engine.Spec{
		row("eval", writes, byText, "2.6.0", "Runs a Lua script."),
		row("eval_ro", reads, byText, "7.0.0", "Runs a Lua script that may not write."),
		row("evalsha", writes, bySHA, "2.6.0", "Runs a cached script, given its SHA-1."),
		row("evalsha_ro", reads, bySHA, "7.0.0", "Runs a cached script that may not write."),
		row("fcall", writes, byFunction, "7.0.0", "Runs a function."),
		row("fcall_ro", reads, byFunction, "7.0.0", "Runs a function that is declared not to write."),
	}
	specs[0].Prepare, specs[1].Prepare = s.prepare, s.prepare
	specs[0].Differences = "See [scripts and functions](../guides/scripting.md#differences-from-redis)."
	return specs
}

var (
	toAllShards = []string{"request_policy:all_shards", "response_policy:all_succeeded"}
	toAllNodes  = []string{"request_policy:all_nodes", "response_policy:all_succeeded"}
	toAnyShard  = []string{"request_policy:all_shards", "response_policy:one_succeeded"}
)

func (s *service) scriptCommand() engine.Spec {
	const acl, plain = spec.ACLScripting, spec.NoScript
	return engine.Spec{Name: "script", Arity: -2, Since: "2.6.0", Summary: "Manages the cache of scripts.", Subcommands: []engine.Spec{
		{
			Name: "load", Arity: 3, Flags: plain | spec.Stale, ACL: acl, Tips: toAllNodes, Handler: s.loadScript,
			Since: "2.6.0", Usage: "script", Summary: "Caches a script, and returns its SHA-1.",
		},
		{
			Name: "exists", Arity: -3, Flags: plain, ACL: acl, Handler: s.scriptsExist,
			Tips:  []string{"request_policy:all_shards", "response_policy:agg_logical_and"},
			Since: "2.6.0", Usage: "sha1 [sha1 ...]", Summary: "Says which scripts are cached.",
		},
		{
			Name: "show", Arity: 3, Flags: plain, ACL: acl, Handler: s.showScript,
			Since: "8.0.0", Usage: "sha1", Summary: "Returns the text of a cached script.",
			Differences: "It is Valkey's; Redis lacks it.",
		},
		{
			Name: "flush", Arity: -2, Flags: plain, ACL: acl, Tips: toAllNodes, Handler: s.flushScripts,
			Since: "2.6.0", Usage: "[ASYNC | SYNC]", Summary: "Empties the cache.",
		},
		{
			Name: "kill", Arity: 2, Flags: plain | spec.AllowBusy, ACL: acl, Tips: toAnyShard, Handler: killHandler(false),
			Since: "2.6.0", Summary: "Ends the slow scripts that have not written.",
		},
		{
			Name: "debug", Arity: 3, Flags: plain, ACL: acl, Handler: debugScripts,
			Since: "3.2.0", Usage: "NO", Summary: "Leaves the Lua debugger off.",
			Differences: "There is no debugger: `YES` and `SYNC` are refused, and so are that connection's scripts until `NO`.",
		},
		engine.Help("5.0.0", acl),
	}}
}

func (s *service) functionCommand() engine.Spec {
	const (
		acl, plain = spec.ACLScripting, spec.NoScript
		change     = plain | spec.Write | spec.Exclusive
	)
	return engine.Spec{Name: "function", Arity: -2, Since: "7.0.0", Summary: "Manages libraries of functions.", Subcommands: []engine.Spec{
		{
			Name: "load", Arity: -3, Flags: change | spec.DenyOOM, ACL: acl, Tips: toAllShards, Handler: s.loadLibrary, Check: s.checkLoad,
			Since: "7.0.0", Usage: "[REPLACE] source", Summary: "Adds a library, and returns its name.",
		},
		{
			Name: "delete", Arity: 3, Flags: change, ACL: acl, Tips: toAllShards, Handler: s.deleteLibrary,
			Since: "7.0.0", Usage: "library", Summary: "Removes a library and its functions.",
		},
		{
			Name: "flush", Arity: -2, Flags: change, ACL: acl, Tips: toAllShards, Handler: s.flushLibraries, Check: checkFlush,
			Since: "7.0.0", Usage: "[ASYNC | SYNC]", Summary: "Removes every library.",
		},
		{
			Name: "list", Arity: -2, Flags: plain | spec.ScansKeyspace, ACL: acl, Tips: []string{"nondeterministic_output_order"}, Handler: s.listLibraries,
			Since: "7.0.0", Usage: "[LIBRARYNAME pattern] [WITHCODE]", Summary: "Describes the libraries and their functions.",
		},
		{
			Name: "dump", Arity: 2, Flags: plain | spec.ScansKeyspace, ACL: acl, Handler: dumpLibraries,
			Since: "7.0.0", Summary: "Returns every library as one payload.",
		},
		{
			Name: "restore", Arity: -3, Flags: change | spec.DenyOOM, ACL: acl, Tips: toAllShards, Handler: s.restoreLibraries, Check: s.checkRestore,
			Since: "7.0.0", Usage: "payload [FLUSH | APPEND | REPLACE]", Summary: "Adds the libraries in a payload.",
		},
		{
			Name: "kill", Arity: 2, Flags: plain | spec.AllowBusy, ACL: acl, Tips: toAnyShard, Handler: killHandler(true),
			Since: "7.0.0", Summary: "Ends the slow functions that have not written.",
		},
		{
			Name: "stats", Arity: 2, Flags: plain | spec.AllowBusy, ACL: acl, Handler: s.functionStats,
			Tips:  []string{"nondeterministic_output", "request_policy:all_shards", "response_policy:special"},
			Since: "7.0.0", Summary: "Counts the libraries and functions, and describes a slow function that is running.",
		},
		engine.Help("7.0.0", acl),
	}}
}
