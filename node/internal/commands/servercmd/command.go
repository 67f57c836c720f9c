package servercmd

import (
	"bytes"
	"slices"
	"strings"

	"github.com/slotd/slotd/internal/glob"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
)

func commandAll(c *engine.Call) error {
	all := c.Engine().Table.Commands()
	c.Reply.Array(len(all))
	for _, cmd := range all {
		describeCommand(c.Reply, cmd)
	}
	return nil
}

func commandCount(c *engine.Call) error {
	c.Reply.Int(len(c.Engine().Table.Commands()))
	return nil
}

// findCommand takes a name such as "get" or "config|get".
func findCommand(table *engine.Table, name []byte) *engine.Spec {
	parent, child, nested := bytes.Cut(name, []byte("|"))
	cmd := table.Find(parent)
	if cmd != nil && nested {
		return cmd.Children().Find(child)
	}
	return cmd
}

func commandInfo(c *engine.Call) error {
	if len(c.Args) == 2 {
		return commandAll(c)
	}
	c.Reply.Array(len(c.Args) - 2)
	for _, name := range c.Args[2:] {
		if cmd := findCommand(c.Engine().Table, name); cmd == nil {
			c.Reply.Null()
		} else if !c.Reply.Discarding() {
			describeCommand(c.Reply, cmd)
		}
	}
	return nil
}

func commandDocs(c *engine.Call) error {
	specs := c.Engine().Table.Commands()
	if len(c.Args) > 2 {
		specs = namedCommands(c.Engine().Table, c.Args[2:])
	}
	documentCommands(c.Reply, specs)
	return nil
}

// namedCommands leaves out unknown and repeated names.
func namedCommands(table *engine.Table, names [][]byte) []*engine.Spec {
	var specs []*engine.Spec
	for _, name := range names {
		if cmd := findCommand(table, name); cmd != nil && !slices.Contains(specs, cmd) {
			specs = append(specs, cmd)
		}
	}
	return specs
}

// COMMAND LIST [FILTERBY MODULE name | ACLCAT category | PATTERN pattern]
func commandList(c *engine.Call) error {
	var wanted func(*engine.Spec) bool
	switch {
	case len(c.Args) == 2:
		wanted = func(*engine.Spec) bool { return true }
	case len(c.Args) != 5 || !c.ArgIs(2, "FILTERBY"):
		return engine.ErrSyntax
	case c.ArgIs(3, "MODULE"):
		wanted = func(s *engine.Spec) bool {
			return slices.ContainsFunc(engine.Modules(), func(m engine.Module) bool { return m.Name == string(c.Arg(4)) && m.Group == s.Group })
		}
	case c.ArgIs(3, "ACLCAT"):
		category := strings.ToLower(string(c.Arg(4)))
		wanted = func(s *engine.Spec) bool { return slices.Contains(slices.Collect(s.Categories().Names()), category) }
	case c.ArgIs(3, "PATTERN"):
		wanted = func(s *engine.Spec) bool { return glob.MatchFold(c.Arg(4), s.FullName()) }
	default:
		return engine.ErrSyntax
	}
	start, n := c.Reply.Len(), 0
	for cmd := range c.Engine().Table.All() {
		if wanted(cmd) {
			c.Reply.BulkString(cmd.FullName())
			n++
		}
	}
	c.Reply.ArrayAt(start, n)
	return nil
}

func commandGetKeys(c *engine.Call) error {
	request := c.Args[2:]
	_, indexes, err := findKeys(c.Engine().Table, request)
	if err != nil {
		return err
	}
	c.Reply.Array(len(indexes))
	for _, i := range indexes {
		c.Reply.Bulk(request[i])
	}
	return nil
}

func commandGetKeysAndFlags(c *engine.Call) error {
	request := c.Args[2:]
	cmd, indexes, err := findKeys(c.Engine().Table, request)
	if err != nil {
		return err
	}
	c.Reply.Array(len(indexes))
	cmd.VisitKeys(indexes, request, func(i int, flags spec.KeyFlags) {
		c.Reply.Array(2)
		c.Reply.Bulk(request[i])
		writeNames(c.Reply, "", slices.Collect((flags &^ (spec.Incomplete | spec.VariableFlags)).Names()))
	})
	return nil
}

func findKeys(table *engine.Table, request [][]byte) (*engine.Spec, []int, error) {
	cmd := table.Resolve(request)
	switch {
	case cmd == nil:
		return nil, nil, engine.Error("ERR Invalid command specified")
	case len(cmd.Keys) == 0 || cmd.Keys[0].Flags&spec.NotKey != 0:
		return nil, nil, engine.Error("ERR The command has no key arguments")
	case !cmd.Accepts(len(request)):
		return nil, nil, engine.Error("ERR Invalid number of arguments specified for command")
	}
	indexes := cmd.AppendKeyIndexes(nil, request)
	if len(indexes) == 0 && cmd.Flags&spec.NoMandatoryKeys == 0 {
		return nil, nil, engine.Error("ERR Invalid arguments specified for command")
	}
	return cmd, indexes, nil
}
