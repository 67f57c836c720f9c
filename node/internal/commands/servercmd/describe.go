package servercmd

import (
	"slices"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
)

// describeCommand writes one element of the reply to COMMAND.
func describeCommand(w *resp.Writer, cmd *engine.Spec) {
	keys := keyRangeOf(cmd)
	flags := slices.Collect(cmd.Flags.Names())
	if keys.movable {
		flags = append(flags, "movablekeys")
	}
	w.Array(10)
	w.BulkString(cmd.FullName())
	w.Int(cmd.Arity)
	writeNames(w, "", flags)
	w.Int(keys.first)
	w.Int(keys.last)
	w.Int(keys.step)
	writeNames(w, "@", slices.Collect(cmd.Categories().Names()))
	w.Set(len(cmd.Tips))
	for _, tip := range cmd.Tips {
		w.BulkString(tip)
	}
	w.Set(len(cmd.Keys))
	for _, keys := range cmd.Keys {
		describeKeys(w, keys)
	}
	subcommands := cmd.Children().Commands()
	if len(subcommands) == 0 {
		w.Set(0)
		return
	}
	w.Array(len(subcommands))
	for _, subcommand := range subcommands {
		describeCommand(w, subcommand)
	}
}

func writeNames(w *resp.Writer, prefix string, names []string) {
	w.Set(len(names))
	for _, name := range names {
		w.Simple(prefix + name)
	}
}

// keyRange is how COMMAND placed keys before Redis 7, and what most cluster
// clients still route by. If it cannot cover them all, the keys are movable.
type keyRange struct {
	first, last, step int
	movable           bool
}

func keyRangeOf(cmd *engine.Spec) keyRange {
	r := keyRange{movable: cmd.FindKeys != nil}
	for _, keys := range cmd.Keys {
		fixed := keys.Keyword == "" && keys.Index > 0 && !keys.Counted
		last := keys.Last
		if last >= 0 {
			last += keys.Index
		}
		switch {
		case fixed && r.first == 0:
			r.first, r.last, r.step = keys.Index, last, keys.Step
		case fixed && keys.Index == r.last+1 && r.step == 1 && keys.Step == 1:
			r.last = last
		default:
			r.movable = true
		}
	}
	return r
}

func describeKeys(w *resp.Writer, keys spec.KeySpec) {
	w.Map(3)
	w.BulkString("flags")
	writeNames(w, "", slices.Collect(keys.Flags.Names()))

	if keys.Keyword == "" && keys.Index == 0 {
		beginStep(w, "begin_search", "unknown", 0)
		beginStep(w, "find_keys", "unknown", 0)
		return
	}
	if keys.Keyword == "" {
		beginStep(w, "begin_search", "index", 1)
		writeField(w, "index", keys.Index)
	} else {
		beginStep(w, "begin_search", "keyword", 2)
		w.BulkString("keyword")
		w.BulkString(keys.Keyword)
		writeField(w, "startfrom", keys.Index)
	}
	if keys.Counted {
		beginStep(w, "find_keys", "keynum", 3)
		writeField(w, "keynumidx", 0)
		writeField(w, "firstkey", 1)
		writeField(w, "keystep", keys.Step)
	} else {
		beginStep(w, "find_keys", "range", 3)
		writeField(w, "lastkey", keys.Last)
		writeField(w, "keystep", keys.Step)
		writeField(w, "limit", keys.Limit)
	}
}

// beginStep starts one step of the search for keys, whose fields follow.
func beginStep(w *resp.Writer, step, kind string, fields int) {
	w.BulkString(step)
	w.Map(2)
	w.BulkString("type")
	w.BulkString(kind)
	w.BulkString("spec")
	w.Map(fields)
}

func writeField(w *resp.Writer, name string, value int) {
	w.BulkString(name)
	w.Int(value)
}

// documentCommands writes the reply to COMMAND DOCS.
func documentCommands(w *resp.Writer, specs []*engine.Spec) {
	w.Map(len(specs))
	for _, cmd := range specs {
		subcommands := cmd.Children().Commands()
		w.BulkString(cmd.FullName())
		arguments := argumentsOf(cmd)
		w.Map(3 + min(len(arguments), 1) + min(len(subcommands), 1))
		for _, text := range []string{"summary", cmd.Summary, "since", cmd.Since, "group", cmd.Group} {
			w.BulkString(text)
		}
		if len(arguments) > 0 {
			w.BulkString("arguments")
			(&argumentWriter{Writer: w, keySpecs: len(cmd.Keys)}).writeAll(arguments)
		}
		if len(subcommands) > 0 {
			w.BulkString("subcommands")
			documentCommands(w, subcommands)
		}
	}
}
