// Package setcmd has the commands on sets.
package setcmd

import "github.com/slotd/slotd/node/internal/command"

// Commands returns the package's rows of the command table.
func Commands() []command.Spec {
	move := []command.KeySpec{command.Key(1, command.RW|command.Access|command.Delete), command.Key(2, command.RW|command.Insert)}
	store := []command.KeySpec{command.Key(1, command.OW|command.Update), command.KeyRange(2, -1, 1, command.RO|command.Access)}
	return command.InGroup("set", []command.Spec{
		{
			Name: "sadd", Arity: -3, Flags: command.Write | command.DenyOOM | command.Fast, ACL: command.ACLSet, Handler: sadd,
			Keys:  command.FirstKey(command.RW | command.Insert),
			Since: "1.0.0", Summary: "Adds members, and counts those that are new.",
		},
		{
			Name: "srem", Arity: -3, Flags: command.Write | command.Fast, ACL: command.ACLSet, Handler: srem,
			Keys:  command.FirstKey(command.RW | command.Delete),
			Since: "1.0.0", Summary: "Removes members.",
		},
		{
			Name: "smove", Arity: 4, Flags: command.Write | command.Fast, ACL: command.ACLSet, Handler: smove,
			Keys:  move,
			Since: "1.0.0", Summary: "Takes a member out of one set and puts it in another.",
		},
		{
			Name: "spop", Arity: -2, Flags: command.Write | command.Fast, ACL: command.ACLSet, Handler: spop,
			Keys: command.FirstKey(command.RW | command.Access | command.Delete), Tips: []string{"nondeterministic_output"},
			Since: "1.0.0", Summary: "Takes members at random.",
		},
		{
			Name: "srandmember", Arity: -2, Flags: command.ReadOnly, ACL: command.ACLSet, Handler: srandmember,
			Keys: command.FirstKey(command.RO | command.Access), Tips: []string{"nondeterministic_output"},
			Since: "1.0.0", Summary: "Picks members at random.",
			Differences: "A negative count whose reply would pass 2 GiB is an error.",
		},
		{
			Name: "scard", Arity: 2, Flags: command.ReadOnly | command.Fast, ACL: command.ACLSet, Handler: scard,
			Keys:  command.FirstKey(command.RO),
			Since: "1.0.0", Summary: "Counts the members of a set.",
		},
		{
			Name: "sismember", Arity: 3, Flags: command.ReadOnly | command.Fast, ACL: command.ACLSet, Handler: sismember,
			Keys:  command.FirstKey(command.RO),
			Since: "1.0.0", Summary: "Says whether a set has a member.",
		},
		{
			Name: "smismember", Arity: -3, Flags: command.ReadOnly | command.Fast, ACL: command.ACLSet, Handler: smismember,
			Keys:  command.FirstKey(command.RO | command.Access),
			Since: "6.2.0", Summary: "Says which of several members a set has.",
		},
		{
			Name: "smembers", Arity: 2, Flags: command.ReadOnly, ACL: command.ACLSet, Handler: smembers,
			Keys: command.FirstKey(command.RO | command.Access), Tips: []string{"nondeterministic_output_order"},
			Since: "1.0.0", Summary: "Reads a whole set.",
		},
		{
			Name: "sscan", Arity: -3, Flags: command.ReadOnly, ACL: command.ACLSet, Handler: sscan,
			Keys: command.FirstKey(command.RO | command.Access), Tips: []string{"nondeterministic_output"},
			Since: "2.8.0", Summary: "Reads a set a few members at a time.",
		},
		{
			Name: "sinter", Arity: -2, Flags: command.ReadOnly, ACL: command.ACLSet, Handler: sinter,
			Keys: []command.KeySpec{command.KeyRange(1, -1, 1, command.RO|command.Access)}, Tips: []string{"nondeterministic_output_order"},
			Since: "1.0.0", Summary: "Finds the members that are in every set.",
		},
		{
			Name: "sintercard", Arity: -3, Flags: command.ReadOnly, ACL: command.ACLSet, Handler: sintercard,
			Keys:  []command.KeySpec{command.CountedKeys(1, command.RO|command.Access)},
			Since: "7.0.0", Summary: "Counts the members that are in every set.",
		},
		{
			Name: "sinterstore", Arity: -3, Flags: command.Write | command.DenyOOM, ACL: command.ACLSet, Handler: sinterstore,
			Keys:  store,
			Since: "1.0.0", Summary: "Puts the result of SINTER in a key.",
		},
		{
			Name: "sunion", Arity: -2, Flags: command.ReadOnly, ACL: command.ACLSet, Handler: sunion,
			Keys: []command.KeySpec{command.KeyRange(1, -1, 1, command.RO|command.Access)}, Tips: []string{"nondeterministic_output_order"},
			Since: "1.0.0", Summary: "Finds the members that are in any set.",
		},
		{
			Name: "sunionstore", Arity: -3, Flags: command.Write | command.DenyOOM, ACL: command.ACLSet, Handler: sunionstore,
			Keys:  store,
			Since: "1.0.0", Summary: "Puts the result of SUNION in a key.",
		},
		{
			Name: "sdiff", Arity: -2, Flags: command.ReadOnly, ACL: command.ACLSet, Handler: sdiff,
			Keys: []command.KeySpec{command.KeyRange(1, -1, 1, command.RO|command.Access)}, Tips: []string{"nondeterministic_output_order"},
			Since: "1.0.0", Summary: "Finds the members that are in the first set and no other.",
		},
		{
			Name: "sdiffstore", Arity: -3, Flags: command.Write | command.DenyOOM, ACL: command.ACLSet, Handler: sdiffstore,
			Keys:  store,
			Since: "1.0.0", Summary: "Puts the result of SDIFF in a key.",
		},
	})
}
