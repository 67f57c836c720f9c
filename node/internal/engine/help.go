package engine

import (
	"strings"

	"github.com/slotd/slotd/node/internal/engine/spec"
)

// Help returns the HELP subcommand, which lists its siblings from their rows.
func Help(since string, acl spec.Category) Spec {
	return Spec{
		Name: "help", Arity: 2, Flags: spec.Loading | spec.Stale, ACL: acl, Handler: help,
		Since: since, Summary: "Lists the subcommands.",
	}
}

func help(c *Call) error {
	parent := c.Engine().Table.Find(c.Arg(0))
	subcommands := parent.Children().Commands()
	c.Reply.Array(2 * len(subcommands))
	for _, s := range subcommands {
		c.Reply.Simple(strings.TrimSpace(strings.ToUpper(parent.Name+" "+s.Name) + " " + s.Usage))
		c.Reply.Simple("    " + s.Summary)
	}
	return nil
}
