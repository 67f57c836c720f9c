// Package hashcmd has the commands on hashes.
package hashcmd

import "github.com/slotd/slotd/node/internal/engine"

// Commands returns the package's rows of the command table.
func Commands() []engine.Spec {
	return engine.InGroup("hash", []engine.Spec{
		{
			Name: "hset", Arity: -4, Flags: engine.Write | engine.DenyOOM | engine.Fast, ACL: engine.ACLHash, Handler: hset,
			Keys:  engine.FirstKey(engine.RW | engine.Update),
			Since: "2.0.0", Summary: "Stores fields, and counts those that are new.",
		},
		{
			Name: "hmset", Arity: -4, Flags: engine.Write | engine.DenyOOM | engine.Fast, ACL: engine.ACLHash, Handler: hmset,
			Keys:  engine.FirstKey(engine.RW | engine.Update),
			Since: "2.0.0", Summary: "Is HSET, but replies OK.",
		},
		{
			Name: "hsetnx", Arity: 4, Flags: engine.Write | engine.DenyOOM | engine.Fast, ACL: engine.ACLHash, Handler: hsetnx,
			Keys:  engine.FirstKey(engine.RW | engine.Insert),
			Since: "2.0.0", Summary: "Stores a field unless it exists.",
		},
		{
			Name: "hdel", Arity: -3, Flags: engine.Write | engine.Fast, ACL: engine.ACLHash, Handler: hdel,
			Keys:  engine.FirstKey(engine.RW | engine.Delete),
			Since: "2.0.0", Summary: "Removes fields.",
		},
		{
			Name: "hincrby", Arity: 4, Flags: engine.Write | engine.DenyOOM | engine.Fast, ACL: engine.ACLHash, Handler: hincrby,
			Keys:  engine.FirstKey(engine.RW | engine.Access | engine.Update),
			Since: "2.0.0", Summary: "Adds an integer to a field.",
		},
		{
			Name: "hincrbyfloat", Arity: 4, Flags: engine.Write | engine.DenyOOM | engine.Fast, ACL: engine.ACLHash, Handler: hincrbyfloat,
			Keys:  engine.FirstKey(engine.RW | engine.Access | engine.Update),
			Since: "2.6.0", Summary: "Adds a decimal number to a field.",
		},
		{
			Name: "hget", Arity: 3, Flags: engine.ReadOnly | engine.Fast, ACL: engine.ACLHash, Handler: hget,
			Keys:  engine.FirstKey(engine.RO | engine.Access),
			Since: "2.0.0", Summary: "Reads one field.",
		},
		{
			Name: "hmget", Arity: -3, Flags: engine.ReadOnly | engine.Fast, ACL: engine.ACLHash, Handler: hmget,
			Keys:  engine.FirstKey(engine.RO | engine.Access),
			Since: "2.0.0", Summary: "Reads several fields.",
		},
		{
			Name: "hexists", Arity: 3, Flags: engine.ReadOnly | engine.Fast, ACL: engine.ACLHash, Handler: hexists,
			Keys:  engine.FirstKey(engine.RO),
			Since: "2.0.0", Summary: "Says whether a hash has a field.",
		},
		{
			Name: "hstrlen", Arity: 3, Flags: engine.ReadOnly | engine.Fast, ACL: engine.ACLHash, Handler: hstrlen,
			Keys:  engine.FirstKey(engine.RO),
			Since: "3.2.0", Summary: "Counts the bytes in a field's value.",
		},
		{
			Name: "hlen", Arity: 2, Flags: engine.ReadOnly | engine.Fast, ACL: engine.ACLHash, Handler: hlen,
			Keys:  engine.FirstKey(engine.RO),
			Since: "2.0.0", Summary: "Counts the fields of a hash.",
		},
		{
			Name: "hkeys", Arity: 2, Flags: engine.ReadOnly, ACL: engine.ACLHash, Handler: hkeys,
			Keys: engine.FirstKey(engine.RO | engine.Access), Tips: []string{"nondeterministic_output_order"},
			Since: "2.0.0", Summary: "Reads every field's name.",
		},
		{
			Name: "hvals", Arity: 2, Flags: engine.ReadOnly, ACL: engine.ACLHash, Handler: hvals,
			Keys: engine.FirstKey(engine.RO | engine.Access), Tips: []string{"nondeterministic_output_order"},
			Since: "2.0.0", Summary: "Reads every field's value.",
		},
		{
			Name: "hgetall", Arity: 2, Flags: engine.ReadOnly, ACL: engine.ACLHash, Handler: hgetall,
			Keys: engine.FirstKey(engine.RO | engine.Access), Tips: []string{"nondeterministic_output_order"},
			Since: "2.0.0", Summary: "Reads a whole hash.",
		},
		{
			Name: "hscan", Arity: -3, Flags: engine.ReadOnly, ACL: engine.ACLHash, Handler: hscan,
			Keys: engine.FirstKey(engine.RO | engine.Access), Tips: []string{"nondeterministic_output"},
			Since: "2.8.0", Summary: "Reads a hash a few fields at a time.",
		},
		{
			Name: "hrandfield", Arity: -2, Flags: engine.ReadOnly, ACL: engine.ACLHash, Handler: hrandfield,
			Keys: engine.FirstKey(engine.RO | engine.Access), Tips: []string{"nondeterministic_output"},
			Since: "6.2.0", Summary: "Picks fields at random.",
			Differences: "A negative count whose reply would pass 2 GiB is an error.",
		},
	})
}
