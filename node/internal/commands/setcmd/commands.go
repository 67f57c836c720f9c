// Package setcmd has the commands on sets.
package setcmd

import "github.com/slotd/slotd/node/internal/engine"

// Commands returns the package's rows of the command table.
func Commands() []engine.Spec {
	move := []engine.KeySpec{engine.Key(1, engine.RW|engine.Access|engine.Delete), engine.Key(2, engine.RW|engine.Insert)}
	store := []engine.KeySpec{engine.Key(1, engine.OW|engine.Update), engine.KeyRange(2, -1, 1, engine.RO|engine.Access)}
	return engine.InGroup("set", []engine.Spec{
		{
			Name: "sadd", Arity: -3, Flags: engine.Write | engine.DenyOOM | engine.Fast, ACL: engine.ACLSet, Handler: sadd,
			Keys:  engine.FirstKey(engine.RW | engine.Insert),
			Since: "1.0.0", Summary: "Adds members, and counts those that are new.",
		},
		{
			Name: "srem", Arity: -3, Flags: engine.Write | engine.Fast, ACL: engine.ACLSet, Handler: srem,
			Keys:  engine.FirstKey(engine.RW | engine.Delete),
			Since: "1.0.0", Summary: "Removes members.",
		},
		{
			Name: "smove", Arity: 4, Flags: engine.Write | engine.Fast, ACL: engine.ACLSet, Handler: smove,
			Keys:  move,
			Since: "1.0.0", Summary: "Takes a member out of one set and puts it in another.",
		},
		{
			Name: "spop", Arity: -2, Flags: engine.Write | engine.Fast, ACL: engine.ACLSet, Handler: spop,
			Keys: engine.FirstKey(engine.RW | engine.Access | engine.Delete), Tips: []string{"nondeterministic_output"},
			Since: "1.0.0", Summary: "Takes members at random.",
		},
		{
			Name: "srandmember", Arity: -2, Flags: engine.ReadOnly, ACL: engine.ACLSet, Handler: srandmember,
			Keys: engine.FirstKey(engine.RO | engine.Access), Tips: []string{"nondeterministic_output"},
			Since: "1.0.0", Summary: "Picks members at random.",
			Differences: "A negative count whose reply would pass 2 GiB is an error.",
		},
		{
			Name: "scard", Arity: 2, Flags: engine.ReadOnly | engine.Fast, ACL: engine.ACLSet, Handler: scard,
			Keys:  engine.FirstKey(engine.RO),
			Since: "1.0.0", Summary: "Counts the members of a set.",
		},
		{
			Name: "sismember", Arity: 3, Flags: engine.ReadOnly | engine.Fast, ACL: engine.ACLSet, Handler: sismember,
			Keys:  engine.FirstKey(engine.RO),
			Since: "1.0.0", Summary: "Says whether a set has a member.",
		},
		{
			Name: "smismember", Arity: -3, Flags: engine.ReadOnly | engine.Fast, ACL: engine.ACLSet, Handler: smismember,
			Keys:  engine.FirstKey(engine.RO | engine.Access),
			Since: "6.2.0", Summary: "Says which of several members a set has.",
		},
		{
			Name: "smembers", Arity: 2, Flags: engine.ReadOnly, ACL: engine.ACLSet, Handler: smembers,
			Keys: engine.FirstKey(engine.RO | engine.Access), Tips: []string{"nondeterministic_output_order"},
			Since: "1.0.0", Summary: "Reads a whole set.",
		},
		{
			Name: "sscan", Arity: -3, Flags: engine.ReadOnly, ACL: engine.ACLSet, Handler: sscan,
			Keys: engine.FirstKey(engine.RO | engine.Access), Tips: []string{"nondeterministic_output"},
			Since: "2.8.0", Summary: "Reads a set a few members at a time.",
		},
		{
			Name: "sinter", Arity: -2, Flags: engine.ReadOnly, ACL: engine.ACLSet, Handler: sinter,
			Keys: []engine.KeySpec{engine.KeyRange(1, -1, 1, engine.RO|engine.Access)}, Tips: []string{"nondeterministic_output_order"},
			Since: "1.0.0", Summary: "Finds the members that are in every set.",
		},
		{
			Name: "sintercard", Arity: -3, Flags: engine.ReadOnly, ACL: engine.ACLSet, Handler: sintercard,
			Keys:  []engine.KeySpec{engine.CountedKeys(1, engine.RO|engine.Access)},
			Since: "7.0.0", Summary: "Counts the members that are in every set.",
		},
		{
			Name: "sinterstore", Arity: -3, Flags: engine.Write | engine.DenyOOM, ACL: engine.ACLSet, Handler: sinterstore,
			Keys:  store,
			Since: "1.0.0", Summary: "Puts the result of SINTER in a key.",
		},
		{
			Name: "sunion", Arity: -2, Flags: engine.ReadOnly, ACL: engine.ACLSet, Handler: sunion,
			Keys: []engine.KeySpec{engine.KeyRange(1, -1, 1, engine.RO|engine.Access)}, Tips: []string{"nondeterministic_output_order"},
			Since: "1.0.0", Summary: "Finds the members that are in any set.",
		},
		{
			Name: "sunionstore", Arity: -3, Flags: engine.Write | engine.DenyOOM, ACL: engine.ACLSet, Handler: sunionstore,
			Keys:  store,
			Since: "1.0.0", Summary: "Puts the result of SUNION in a key.",
		},
		{
			Name: "sdiff", Arity: -2, Flags: engine.ReadOnly, ACL: engine.ACLSet, Handler: sdiff,
			Keys: []engine.KeySpec{engine.KeyRange(1, -1, 1, engine.RO|engine.Access)}, Tips: []string{"nondeterministic_output_order"},
			Since: "1.0.0", Summary: "Finds the members that are in the first set and no other.",
		},
		{
			Name: "sdiffstore", Arity: -3, Flags: engine.Write | engine.DenyOOM, ACL: engine.ACLSet, Handler: sdiffstore,
			Keys:  store,
			Since: "1.0.0", Summary: "Puts the result of SDIFF in a key.",
		},
	})
}
