// Package setcmd has the commands on sets.
package setcmd

import (
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
)

// Commands returns the package's rows of the command table.
func Commands() []engine.Spec {
	move := []spec.KeySpec{spec.Key(1, spec.RW|spec.Access|spec.Delete), spec.Key(2, spec.RW|spec.Insert)}
	store := []spec.KeySpec{spec.Key(1, spec.OW|spec.Update), spec.KeyRange(2, -1, 1, spec.RO|spec.Access)}
	return spec.InGroup("set", []engine.Spec{
		{
			Name: "sadd", Arity: -3, Flags: spec.Write | spec.DenyOOM | spec.Fast, ACL: spec.ACLSet, Handler: sadd,
			Keys:  spec.FirstKey(spec.RW | spec.Insert),
			Since: "1.0.0", Summary: "Adds members, and counts those that are new.",
		},
		{
			Name: "srem", Arity: -3, Flags: spec.Write | spec.Fast, ACL: spec.ACLSet, Handler: srem,
			Keys:  spec.FirstKey(spec.RW | spec.Delete),
			Since: "1.0.0", Summary: "Removes members.",
		},
		{
			Name: "smove", Arity: 4, Flags: spec.Write | spec.Fast, ACL: spec.ACLSet, Handler: smove,
			Keys:  move,
			Since: "1.0.0", Summary: "Takes a member out of one set and puts it in another.",
		},
		{
			Name: "spop", Arity: -2, Flags: spec.Write | spec.Fast, ACL: spec.ACLSet, Handler: spop,
			Keys: spec.FirstKey(spec.RW | spec.Access | spec.Delete), Tips: []string{"nondeterministic_output"},
			Since: "1.0.0", Summary: "Takes members at random.",
		},
		{
			Name: "srandmember", Arity: -2, Flags: spec.ReadOnly, ACL: spec.ACLSet, Handler: srandmember,
			Keys: spec.FirstKey(spec.RO | spec.Access), Tips: []string{"nondeterministic_output"},
			Since: "1.0.0", Summary: "Picks members at random.",
			Differences: "A negative count whose reply would pass 2 GiB is an error.",
		},
		{
			Name: "scard", Arity: 2, Flags: spec.ReadOnly | spec.Fast, ACL: spec.ACLSet, Handler: scard,
			Keys:  spec.FirstKey(spec.RO),
			Since: "1.0.0", Summary: "Counts the members of a set.",
		},
		{
			Name: "sismember", Arity: 3, Flags: spec.ReadOnly | spec.Fast, ACL: spec.ACLSet, Handler: sismember,
			Keys:  spec.FirstKey(spec.RO),
			Since: "1.0.0", Summary: "Says whether a set has a member.",
		},
		{
			Name: "smismember", Arity: -3, Flags: spec.ReadOnly | spec.Fast, ACL: spec.ACLSet, Handler: smismember,
			Keys:  spec.FirstKey(spec.RO | spec.Access),
			Since: "6.2.0", Summary: "Says which of several members a set has.",
		},
		{
			Name: "smembers", Arity: 2, Flags: spec.ReadOnly, ACL: spec.ACLSet, Handler: smembers,
			Keys: spec.FirstKey(spec.RO | spec.Access), Tips: []string{"nondeterministic_output_order"},
			Since: "1.0.0", Summary: "Reads a whole set.",
		},
		{
			Name: "sscan", Arity: -3, Flags: spec.ReadOnly, ACL: spec.ACLSet, Handler: sscan,
			Keys: spec.FirstKey(spec.RO | spec.Access), Tips: []string{"nondeterministic_output"},
			Since: "2.8.0", Summary: "Reads a set a few members at a time.",
		},
		{
			Name: "sinter", Arity: -2, Flags: spec.ReadOnly, ACL: spec.ACLSet, Handler: sinter,
			Keys: []spec.KeySpec{spec.KeyRange(1, -1, 1, spec.RO|spec.Access)}, Tips: []string{"nondeterministic_output_order"},
			Since: "1.0.0", Summary: "Finds the members that are in every set.",
		},
		{
			Name: "sintercard", Arity: -3, Flags: spec.ReadOnly, ACL: spec.ACLSet, Handler: sintercard,
			Keys:  []spec.KeySpec{spec.CountedKeys(1, spec.RO|spec.Access)},
			Since: "7.0.0", Summary: "Counts the members that are in every set.",
		},
		{
			Name: "sinterstore", Arity: -3, Flags: spec.Write | spec.DenyOOM, ACL: spec.ACLSet, Handler: sinterstore,
			Keys:  store,
			Since: "1.0.0", Summary: "Puts the result of SINTER in a key.",
		},
		{
			Name: "sunion", Arity: -2, Flags: spec.ReadOnly, ACL: spec.ACLSet, Handler: sunion,
			Keys: []spec.KeySpec{spec.KeyRange(1, -1, 1, spec.RO|spec.Access)}, Tips: []string{"nondeterministic_output_order"},
			Since: "1.0.0", Summary: "Finds the members that are in any set.",
		},
		{
			Name: "sunionstore", Arity: -3, Flags: spec.Write | spec.DenyOOM, ACL: spec.ACLSet, Handler: sunionstore,
			Keys:  store,
			Since: "1.0.0", Summary: "Puts the result of SUNION in a key.",
		},
		{
			Name: "sdiff", Arity: -2, Flags: spec.ReadOnly, ACL: spec.ACLSet, Handler: sdiff,
			Keys: []spec.KeySpec{spec.KeyRange(1, -1, 1, spec.RO|spec.Access)}, Tips: []string{"nondeterministic_output_order"},
			Since: "1.0.0", Summary: "Finds the members that are in the first set and no other.",
		},
		{
			Name: "sdiffstore", Arity: -3, Flags: spec.Write | spec.DenyOOM, ACL: spec.ACLSet, Handler: sdiffstore,
			Keys:  store,
			Since: "1.0.0", Summary: "Puts the result of SDIFF in a key.",
		},
	})
}
