// Package stringcmd has the commands on strings.
package stringcmd

import "github.com/slotd/slotd/node/internal/command"

// Commands returns the package's rows of the command table.
func Commands() []command.Spec {
	return command.InGroup("string", []command.Spec{
		{
			Name: "get", Arity: 2, Flags: command.ReadOnly | command.Fast, ACL: command.ACLString, Handler: get,
			Keys:  command.FirstKey(command.RO | command.Access),
			Since: "1.0.0", Summary: "Returns a string.",
		},
		{
			Name: "set", Arity: -3, Flags: command.Write | command.DenyOOM, ACL: command.ACLString, Handler: set,
			Keys:  command.FirstKey(command.RW | command.Access | command.Update | command.VariableFlags),
			Since: "1.0.0", Summary: "Stores a string, in place of any value.",
		},
	})
}
