// Package keycmd has the commands that work on keys of any type, and on whole databases.
package keycmd

import "github.com/slotd/slotd/node/internal/command"

// Commands returns the package's rows of the command table.
func Commands() []command.Spec {
	return command.InGroup("generic", []command.Spec{
		{
			Name: "del", Arity: -2, Flags: command.Write, ACL: command.ACLKeyspace, Handler: del,
			Keys:  []command.KeySpec{command.KeyRange(1, -1, 1, command.RM|command.Delete)},
			Since: "1.0.0", Summary: "Removes keys.",
		},
		{
			Name: "flushall", Arity: -1, Flags: command.Write | command.Exclusive, ACL: command.ACLKeyspace | command.ACLDangerous, Handler: flushall,
			Group: "server", Since: "1.0.0", Summary: "Empties every database.",
		},
	})
}
