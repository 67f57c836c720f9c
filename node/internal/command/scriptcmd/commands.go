// Package scriptcmd holds the commands of Lua scripts and functions.
package scriptcmd

import (
	"github.com/slotd/slotd/node/internal/command"
	"github.com/slotd/slotd/node/internal/info"
)

// service is a node's scripts and functions.
type service struct {
	engine    *command.Engine
	cache     cache
	functions functions
	machines  machinePool
}

// Commands returns the commands for an engine, and adds their figures to INFO.
func Commands(engine *command.Engine, sources *info.Sources) []command.Spec {
	s := &service{engine: engine}
	s.functions.current.Store(new(catalog))
	sources.Add(info.Memory, s.report)
	return command.InGroup("scripting", append(s.runCommands(), s.scriptCommand(), s.functionCommand()))
}

func (s *service) report(r *info.Report) {
	scripts, sourceBytes := s.cache.size()
	loaded := s.catalog()
	r.Int("used_memory_scripts_eval", sourceBytes)
	r.Int("number_of_cached_scripts", scripts)
	r.Int("number_of_functions", len(loaded.byName))
	r.Int("number_of_libraries", len(loaded.libraries))
}

func (s *service) runCommands() []command.Spec {
	const (
		flags  = command.NoScript | command.Stale | command.SkipMonitor | command.NoMandatoryKeys | command.Scripted
		writes = flags | command.MayReplicate
		reads  = flags | command.ReadOnly
	)
	row := func(name string, flags command.Flags, source source, since, summary string) command.Spec {
		access := command.RW | command.Access | command.Update
		if flags == reads {
			access = command.RO | command.Access
		}
		body := func(c *command.Call) error { return s.run(c, source) }
		return command.Spec{
			Name: name, Arity: -3, Flags: flags, ACL: command.ACLScripting, Keys: []command.KeySpec{command.CountedKeys(2, access)},
			Refine:  func(args [][]byte, flags command.Flags) command.Flags { return s.refine(source, args, flags) },
			Handler: func(c *command.Call) error { return c.Interruptible(body) },
			Since:   since, Summary: summary,
		}
	}
	specs := []command.Spec{
		row("eval", writes, byText, "2.6.0", "Runs a Lua script."),
		row("eval_ro", reads, byText, "7.0.0", "Runs a Lua script that may not write."),
		row("evalsha", writes, bySHA, "2.6.0", "Runs a cached script, given its SHA-1."),
		row("evalsha_ro", reads, bySHA, "7.0.0", "Runs a cached script that may not write."),
		row("fcall", writes, byFunction, "7.0.0", "Runs a function."),
		row("fcall_ro", reads, byFunction, "7.0.0", "Runs a function that is declared not to write."),
	}
	specs[0].Differences = "See [scripting.md](scripting.md#differences-from-redis)."
	return specs
}

var (
	toAllShards = []string{"request_policy:all_shards", "response_policy:all_succeeded"}
	toAllNodes  = []string{"request_policy:all_nodes", "response_policy:all_succeeded"}
	toAnyShard  = []string{"request_policy:all_shards", "response_policy:one_succeeded"}
)

func (s *service) scriptCommand() command.Spec {
	const acl, plain = command.ACLScripting, command.NoScript
	return command.Spec{Name: "script", Arity: -2, Since: "2.6.0", Summary: "Manages the cache of scripts.", Subcommands: []command.Spec{
		{
			Name: "load", Arity: 3, Flags: plain | command.Stale, ACL: acl, Tips: toAllNodes, Handler: s.loadScript,
			Since: "2.6.0", Usage: "script", Summary: "Caches a script, and returns its SHA-1.",
		},
		{
			Name: "exists", Arity: -3, Flags: plain, ACL: acl, Handler: s.scriptsExist,
			Tips:  []string{"request_policy:all_shards", "response_policy:agg_logical_and"},
			Since: "2.6.0", Usage: "sha1 [sha1 ...]", Summary: "Says which scripts are cached.",
		},
		{
			Name: "flush", Arity: -2, Flags: plain, ACL: acl, Tips: toAllNodes, Handler: s.flushScripts,
			Since: "2.6.0", Usage: "[ASYNC | SYNC]", Summary: "Empties the cache.",
		},
		{
			Name: "kill", Arity: 2, Flags: plain | command.AllowBusy, ACL: acl, Tips: toAnyShard, Handler: killer(false),
			Since: "2.6.0", Summary: "Ends the slow scripts that have not written.",
		},
		{
			Name: "debug", Arity: 3, Flags: plain, ACL: acl, Handler: debugScripts,
			Since: "3.2.0", Usage: "NO", Summary: "Leaves the Lua debugger off.",
			Differences: "There is no debugger: `YES` and `SYNC` are refused, and so are that connection's scripts until `NO`.",
		},
		command.Help("5.0.0", acl),
	}}
}

func (s *service) functionCommand() command.Spec {
	const (
		acl, plain = command.ACLScripting, command.NoScript
		change     = plain | command.Write | command.Exclusive
	)
	return command.Spec{Name: "function", Arity: -2, Since: "7.0.0", Summary: "Manages libraries of functions.", Subcommands: []command.Spec{
		{
			Name: "load", Arity: -3, Flags: change | command.DenyOOM, ACL: acl, Tips: toAllShards, Handler: s.loadLibrary, Check: s.checkLoad,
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
			Name: "list", Arity: -2, Flags: plain | command.Roaming, ACL: acl, Tips: []string{"nondeterministic_output_order"}, Handler: s.listLibraries,
			Since: "7.0.0", Usage: "[LIBRARYNAME pattern] [WITHCODE]", Summary: "Describes the libraries and their functions.",
		},
		{
			Name: "dump", Arity: 2, Flags: plain | command.Roaming, ACL: acl, Handler: dumpLibraries,
			Since: "7.0.0", Summary: "Returns every library as one payload.",
		},
		{
			Name: "restore", Arity: -3, Flags: change | command.DenyOOM, ACL: acl, Tips: toAllShards, Handler: s.restoreLibraries, Check: s.checkRestore,
			Since: "7.0.0", Usage: "payload [FLUSH | APPEND | REPLACE]", Summary: "Adds the libraries in a payload.",
		},
		{
			Name: "kill", Arity: 2, Flags: plain | command.AllowBusy, ACL: acl, Tips: toAnyShard, Handler: killer(true),
			Since: "7.0.0", Summary: "Ends the slow functions that have not written.",
		},
		{
			Name: "stats", Arity: 2, Flags: plain | command.AllowBusy, ACL: acl, Handler: s.functionStats,
			Tips:  []string{"nondeterministic_output", "request_policy:all_shards", "response_policy:special"},
			Since: "7.0.0", Summary: "Counts the libraries and functions, and describes a slow function that is running.",
		},
		command.Help("7.0.0", acl),
	}}
}
