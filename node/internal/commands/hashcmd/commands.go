// Package hashcmd has the commands on hashes.
package hashcmd

import (
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
)

// Commands returns the package's rows of the command table.
func Commands() []engine.Spec {
	return spec.InGroup("hash", append([]engine.Spec{
		{
			Name: "hset", Arity: -4, Flags: spec.Write | spec.DenyOOM | spec.Fast, ACL: spec.ACLHash, Handler: hset,
			Keys:  spec.FirstKey(spec.RW | spec.Update),
			Since: "2.0.0", Summary: "Stores fields, and counts those that are new.",
		},
		{
			Name: "hmset", Arity: -4, Flags: spec.Write | spec.DenyOOM | spec.Fast, ACL: spec.ACLHash, Handler: hmset,
			Keys:  spec.FirstKey(spec.RW | spec.Update),
			Since: "2.0.0", Summary: "Is HSET, but replies OK.",
		},
		{
			Name: "hsetnx", Arity: 4, Flags: spec.Write | spec.DenyOOM | spec.Fast, ACL: spec.ACLHash, Handler: hsetnx,
			Keys:  spec.FirstKey(spec.RW | spec.Insert),
			Since: "2.0.0", Summary: "Stores a field unless it exists.",
		},
		{
			Name: "hdel", Arity: -3, Flags: spec.Write | spec.Fast, ACL: spec.ACLHash, Handler: hdel,
			Keys:  spec.FirstKey(spec.RW | spec.Delete),
			Since: "2.0.0", Summary: "Removes fields.",
		},
		{
			Name: "hincrby", Arity: 4, Flags: spec.Write | spec.DenyOOM | spec.Fast, ACL: spec.ACLHash, Handler: hincrby,
			Keys:  spec.FirstKey(spec.RW | spec.Access | spec.Update),
			Since: "2.0.0", Summary: "Adds an integer to a field.",
		},
		{
			Name: "hincrbyfloat", Arity: 4, Flags: spec.Write | spec.DenyOOM | spec.Fast, ACL: spec.ACLHash, Handler: hincrbyfloat,
			Keys:  spec.FirstKey(spec.RW | spec.Access | spec.Update),
			Since: "2.6.0", Summary: "Adds a decimal number to a field.",
		},
		{
			Name: "hget", Arity: 3, Flags: spec.ReadOnly | spec.Fast, ACL: spec.ACLHash, Handler: hget,
			Keys:  spec.FirstKey(spec.RO | spec.Access),
			Since: "2.0.0", Summary: "Reads one field.",
		},
		{
			Name: "hmget", Arity: -3, Flags: spec.ReadOnly | spec.Fast, ACL: spec.ACLHash, Handler: hmget,
			Keys:  spec.FirstKey(spec.RO | spec.Access),
			Since: "2.0.0", Summary: "Reads several fields.",
		},
		{
			Name: "hexists", Arity: 3, Flags: spec.ReadOnly | spec.Fast, ACL: spec.ACLHash, Handler: hexists,
			Keys:  spec.FirstKey(spec.RO),
			Since: "2.0.0", Summary: "Says whether a hash has a field.",
		},
		{
			Name: "hstrlen", Arity: 3, Flags: spec.ReadOnly | spec.Fast, ACL: spec.ACLHash, Handler: hstrlen,
			Keys:  spec.FirstKey(spec.RO),
			Since: "3.2.0", Summary: "Counts the bytes in a field's value.",
		},
		{
			Name: "hlen", Arity: 2, Flags: spec.ReadOnly | spec.Fast, ACL: spec.ACLHash, Handler: hlen,
			Keys:  spec.FirstKey(spec.RO),
			Since: "2.0.0", Summary: "Counts the fields of a hash.",
			Differences: "A field that has expired is never counted. Redis counts it until it is deleted.",
		},
		{
			Name: "hkeys", Arity: 2, Flags: spec.ReadOnly, ACL: spec.ACLHash, Handler: hkeys,
			Keys: spec.FirstKey(spec.RO | spec.Access), Tips: []string{"nondeterministic_output_order"},
			Since: "2.0.0", Summary: "Reads every field's name.",
		},
		{
			Name: "hvals", Arity: 2, Flags: spec.ReadOnly, ACL: spec.ACLHash, Handler: hvals,
			Keys: spec.FirstKey(spec.RO | spec.Access), Tips: []string{"nondeterministic_output_order"},
			Since: "2.0.0", Summary: "Reads every field's value.",
		},
		{
			Name: "hgetall", Arity: 2, Flags: spec.ReadOnly, ACL: spec.ACLHash, Handler: hgetall,
			Keys: spec.FirstKey(spec.RO | spec.Access), Tips: []string{"nondeterministic_output_order"},
			Since: "2.0.0", Summary: "Reads a whole hash.",
		},
		{
			Name: "hscan", Arity: -3, Flags: spec.ReadOnly, ACL: spec.ACLHash, Handler: hscan,
			Keys: spec.FirstKey(spec.RO | spec.Access), Tips: []string{"nondeterministic_output"},
			Since: "2.8.0", Summary: "Reads a hash a few fields at a time.",
		},
		{
			Name: "hrandfield", Arity: -2, Flags: spec.ReadOnly, ACL: spec.ACLHash, Handler: hrandfield,
			Keys: spec.FirstKey(spec.RO | spec.Access), Tips: []string{"nondeterministic_output"},
			Since: "6.2.0", Summary: "Picks fields at random.",
			Differences: "A negative count whose reply would pass 2 GiB is an error.",
		},
	}, expiryCommands()...))
}
