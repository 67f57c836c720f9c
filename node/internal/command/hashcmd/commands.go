// Package hashcmd has the commands on hashes.
package hashcmd

import "github.com/slotd/slotd/node/internal/command"

// Commands returns the package's rows of the command table.
func Commands() []command.Spec {
	return command.InGroup("hash", []command.Spec{
		{
			Name: "hset", Arity: -4, Flags: command.Write | command.DenyOOM | command.Fast, ACL: command.ACLHash, Handler: hset,
			Keys:  command.FirstKey(command.RW | command.Update),
			Since: "2.0.0", Summary: "Stores fields, and counts those that are new.",
		},
		{
			Name: "hmset", Arity: -4, Flags: command.Write | command.DenyOOM | command.Fast, ACL: command.ACLHash, Handler: hmset,
			Keys:  command.FirstKey(command.RW | command.Update),
			Since: "2.0.0", Summary: "Is HSET, but replies OK.",
		},
		{
			Name: "hsetnx", Arity: 4, Flags: command.Write | command.DenyOOM | command.Fast, ACL: command.ACLHash, Handler: hsetnx,
			Keys:  command.FirstKey(command.RW | command.Insert),
			Since: "2.0.0", Summary: "Stores a field unless it exists.",
		},
		{
			Name: "hdel", Arity: -3, Flags: command.Write | command.Fast, ACL: command.ACLHash, Handler: hdel,
			Keys:  command.FirstKey(command.RW | command.Delete),
			Since: "2.0.0", Summary: "Removes fields.",
		},
		{
			Name: "hincrby", Arity: 4, Flags: command.Write | command.DenyOOM | command.Fast, ACL: command.ACLHash, Handler: hincrby,
			Keys:  command.FirstKey(command.RW | command.Access | command.Update),
			Since: "2.0.0", Summary: "Adds an integer to a field.",
		},
		{
			Name: "hincrbyfloat", Arity: 4, Flags: command.Write | command.DenyOOM | command.Fast, ACL: command.ACLHash, Handler: hincrbyfloat,
			Keys:  command.FirstKey(command.RW | command.Access | command.Update),
			Since: "2.6.0", Summary: "Adds a decimal number to a field.",
		},
		{
			Name: "hget", Arity: 3, Flags: command.ReadOnly | command.Fast, ACL: command.ACLHash, Handler: hget,
			Keys:  command.FirstKey(command.RO | command.Access),
			Since: "2.0.0", Summary: "Reads one field.",
		},
		{
			Name: "hmget", Arity: -3, Flags: command.ReadOnly | command.Fast, ACL: command.ACLHash, Handler: hmget,
			Keys:  command.FirstKey(command.RO | command.Access),
			Since: "2.0.0", Summary: "Reads several fields.",
		},
		{
			Name: "hexists", Arity: 3, Flags: command.ReadOnly | command.Fast, ACL: command.ACLHash, Handler: hexists,
			Keys:  command.FirstKey(command.RO),
			Since: "2.0.0", Summary: "Says whether a hash has a field.",
		},
		{
			Name: "hstrlen", Arity: 3, Flags: command.ReadOnly | command.Fast, ACL: command.ACLHash, Handler: hstrlen,
			Keys:  command.FirstKey(command.RO),
			Since: "3.2.0", Summary: "Counts the bytes in a field's value.",
		},
		{
			Name: "hlen", Arity: 2, Flags: command.ReadOnly | command.Fast, ACL: command.ACLHash, Handler: hlen,
			Keys:  command.FirstKey(command.RO),
			Since: "2.0.0", Summary: "Counts the fields of a hash.",
		},
		{
			Name: "hkeys", Arity: 2, Flags: command.ReadOnly, ACL: command.ACLHash, Handler: hkeys,
			Keys: command.FirstKey(command.RO | command.Access), Tips: []string{"nondeterministic_output_order"},
			Since: "2.0.0", Summary: "Reads every field's name.",
		},
		{
			Name: "hvals", Arity: 2, Flags: command.ReadOnly, ACL: command.ACLHash, Handler: hvals,
			Keys: command.FirstKey(command.RO | command.Access), Tips: []string{"nondeterministic_output_order"},
			Since: "2.0.0", Summary: "Reads every field's value.",
		},
		{
			Name: "hgetall", Arity: 2, Flags: command.ReadOnly, ACL: command.ACLHash, Handler: hgetall,
			Keys: command.FirstKey(command.RO | command.Access), Tips: []string{"nondeterministic_output_order"},
			Since: "2.0.0", Summary: "Reads a whole hash.",
		},
		{
			Name: "hscan", Arity: -3, Flags: command.ReadOnly, ACL: command.ACLHash, Handler: hscan,
			Keys: command.FirstKey(command.RO | command.Access), Tips: []string{"nondeterministic_output"},
			Since: "2.8.0", Summary: "Reads a hash a few fields at a time.",
		},
		{
			Name: "hrandfield", Arity: -2, Flags: command.ReadOnly, ACL: command.ACLHash, Handler: hrandfield,
			Keys: command.FirstKey(command.RO | command.Access), Tips: []string{"nondeterministic_output"},
			Since: "6.2.0", Summary: "Picks fields at random.",
			Differences: "A negative count whose reply would pass 2 GiB is an error.",
		},
	})
}
