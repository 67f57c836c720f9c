package servercmd

import (
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
)

// moduleCommand exists for the clients that ask which modules there are, and for the files that forbid it.
func moduleCommand() engine.Spec {
	const (
		flags    = spec.Admin | spec.NoScript
		changing = flags | spec.NoAsyncLoading
		why      = "It always fails: a module is a C library that calls into Redis itself."
	)
	return engine.Spec{
		Name: "module", Arity: -2, Since: "4.0.0", Summary: "Manages Redis modules.",
		Subcommands: []engine.Spec{
			{
				Name: "list", Arity: 2, Flags: flags, Handler: listModules, Tips: []string{"nondeterministic_output_order"},
				Since: "4.0.0", Summary: "Lists the modules.", Differences: "It lists ReJSON and search, which are built in.",
			},
			{
				Name: "load", Arity: -3, Flags: changing, Handler: refuseModule, Usage: "path [argument ...]",
				Since: "4.0.0", Summary: "Loads a module.", Differences: why,
			},
			{
				Name: "loadex", Arity: -3, Flags: changing, Handler: refuseModule, Usage: "path [CONFIG name value ...] [ARGS argument ...]",
				Since: "7.0.0", Summary: "Loads a module with its settings.", Differences: why,
			},
			{
				Name: "unload", Arity: 3, Flags: changing, Handler: refuseModule, Usage: "name",
				Since: "4.0.0", Summary: "Unloads a module.", Differences: "It always fails, as none can be loaded.",
			},
			engine.Help("5.0.0", 0),
		},
	}
}

func listModules(c *engine.Call) error {
	modules := engine.Modules()
	c.Reply.Array(len(modules))
	for _, m := range modules {
		c.Reply.Map(4)
		c.Reply.BulkString("name")
		c.Reply.BulkString(m.Name)
		c.Reply.BulkString("ver")
		c.Reply.Int(m.Version)
		c.Reply.BulkString("path")
		c.Reply.BulkString("")
		c.Reply.BulkString("args")
		c.Reply.Array(0)
	}
	return nil
}

func refuseModule(*engine.Call) error { return engine.Error("ERR slotd cannot load Redis modules") }
