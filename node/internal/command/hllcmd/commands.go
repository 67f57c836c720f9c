// Package hllcmd implements the commands on HyperLogLogs.
package hllcmd

import "github.com/slotd/slotd/node/internal/command"

// Commands returns the HyperLogLog commands.
func Commands() []command.Spec {
	const (
		write = command.Write | command.DenyOOM
		acl   = command.ACLHyperLogLog
	)
	return command.InGroup("hyperloglog", []command.Spec{
		{
			Name: "pfadd", Arity: -2, Flags: write | command.Fast, ACL: acl, Keys: command.FirstKey(command.RW | command.Insert), Handler: pfadd,
			Since: "2.8.9", Summary: "Counts elements into a HyperLogLog.",
		},
		{
			Name: "pfcount", Arity: -2, Flags: command.ReadOnly | command.MayReplicate, ACL: acl, Handler: pfcount,
			Keys:  []command.KeySpec{command.KeyRange(1, -1, 1, command.RW|command.Access)},
			Since: "2.8.9", Summary: "Estimates how many distinct elements some HyperLogLogs have seen between them.",
		},
		{
			Name: "pfmerge", Arity: -2, Flags: write, ACL: acl, Handler: pfmerge,
			Keys: []command.KeySpec{
				command.Key(1, command.RW|command.Access|command.Insert), command.KeyRange(2, -1, 1, command.RO|command.Access),
			},
			Since: "2.8.9", Summary: "Adds to a HyperLogLog all that others have seen.",
		},
		{
			Name: "pfdebug", Arity: 3, Flags: write | command.Admin, ACL: acl, Handler: pfdebug,
			Keys:  []command.KeySpec{command.Key(2, command.RW|command.Access)},
			Since: "2.8.9", Summary: "Shows a HyperLogLog's registers or encoding, or makes it dense.",
		},
		{
			Name: "pfselftest", Arity: 1, Flags: command.Admin, ACL: acl, Handler: pfselftest,
			Since: "2.8.9", Summary: "Checks that both HyperLogLog encodings count a known series correctly.",
		},
	})
}
