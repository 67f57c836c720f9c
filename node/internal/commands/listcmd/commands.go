// Package listcmd has the commands on lists.
package listcmd

import (
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
)

// Commands returns the package's rows of the command table.
func Commands() []engine.Spec {
	move := []spec.KeySpec{spec.Key(1, spec.RW|spec.Access|spec.Delete), spec.Key(2, spec.RW|spec.Insert)}
	return spec.InGroup("list", []engine.Spec{
		{
			Name: "lpush", Arity: -3, Flags: spec.Write | spec.DenyOOM | spec.Fast, ACL: spec.ACLList, Handler: lpush,
			Keys:  spec.FirstKey(spec.RW | spec.Insert),
			Since: "1.0.0", Summary: "Adds elements at the head of a list.",
		},
		{
			Name: "rpush", Arity: -3, Flags: spec.Write | spec.DenyOOM | spec.Fast, ACL: spec.ACLList, Handler: rpush,
			Keys:  spec.FirstKey(spec.RW | spec.Insert),
			Since: "1.0.0", Summary: "Adds elements at the tail of a list.",
		},
		{
			Name: "lpushx", Arity: -3, Flags: spec.Write | spec.DenyOOM | spec.Fast, ACL: spec.ACLList, Handler: lpushx,
			Keys:  spec.FirstKey(spec.RW | spec.Insert),
			Since: "2.2.0", Summary: "Adds elements at the head of a list that exists.",
		},
		{
			Name: "rpushx", Arity: -3, Flags: spec.Write | spec.DenyOOM | spec.Fast, ACL: spec.ACLList, Handler: rpushx,
			Keys:  spec.FirstKey(spec.RW | spec.Insert),
			Since: "2.2.0", Summary: "Adds elements at the tail of a list that exists.",
		},
		{
			Name: "lpop", Arity: -2, Flags: spec.Write | spec.Fast, ACL: spec.ACLList, Handler: lpop,
			Keys:  spec.FirstKey(spec.RW | spec.Access | spec.Delete),
			Since: "1.0.0", Summary: "Takes elements from the head of a list.",
		},
		{
			Name: "rpop", Arity: -2, Flags: spec.Write | spec.Fast, ACL: spec.ACLList, Handler: rpop,
			Keys:  spec.FirstKey(spec.RW | spec.Access | spec.Delete),
			Since: "1.0.0", Summary: "Takes elements from the tail of a list.",
		},
		{
			Name: "blpop", Arity: -3, Flags: spec.Write | spec.Blocking, ACL: spec.ACLList, Handler: blpop,
			Keys:  []spec.KeySpec{spec.KeyRange(1, -2, 1, spec.RW|spec.Access|spec.Delete)},
			Since: "2.0.0", Summary: "Takes the head of the first list that exists, or waits for one.",
		},
		{
			Name: "brpop", Arity: -3, Flags: spec.Write | spec.Blocking, ACL: spec.ACLList, Handler: brpop,
			Keys:  []spec.KeySpec{spec.KeyRange(1, -2, 1, spec.RW|spec.Access|spec.Delete)},
			Since: "2.0.0", Summary: "Takes the tail of the first list that exists, or waits for one.",
		},
		{
			Name: "lmpop", Arity: -4, Flags: spec.Write, ACL: spec.ACLList, Handler: multiPopper.Now,
			Keys:  []spec.KeySpec{spec.CountedKeys(1, spec.RW|spec.Access|spec.Delete)},
			Since: "7.0.0", Summary: "Takes elements from one end of the first list that exists.",
		},
		{
			Name: "blmpop", Arity: -5, Flags: spec.Write | spec.Blocking, ACL: spec.ACLList, Handler: multiPopper.OrBlock,
			Keys:  []spec.KeySpec{spec.CountedKeys(2, spec.RW|spec.Access|spec.Delete)},
			Since: "7.0.0", Summary: "Is LMPOP, but waits if no list exists.",
		},
		{
			Name: "lmove", Arity: 5, Flags: spec.Write | spec.DenyOOM, ACL: spec.ACLList, Handler: lmove,
			Keys:  move,
			Since: "6.2.0", Summary: "Moves an element from an end of one list to an end of another.",
		},
		{
			Name: "blmove", Arity: 6, Flags: spec.Write | spec.DenyOOM | spec.Blocking, ACL: spec.ACLList, Handler: blmove,
			Keys:  move,
			Since: "6.2.0", Summary: "Is LMOVE, but waits if the source is missing.",
		},
		{
			Name: "rpoplpush", Arity: 3, Flags: spec.Write | spec.DenyOOM, ACL: spec.ACLList, Handler: rpoplpush,
			Keys:  move,
			Since: "1.2.0", Summary: "Is LMOVE from the tail to the head.",
		},
		{
			Name: "brpoplpush", Arity: 4, Flags: spec.Write | spec.DenyOOM | spec.Blocking, ACL: spec.ACLList, Handler: brpoplpush,
			Keys:  move,
			Since: "2.2.0", Summary: "Is BLMOVE from the tail to the head.",
		},
		{
			Name: "llen", Arity: 2, Flags: spec.ReadOnly | spec.Fast, ACL: spec.ACLList, Handler: llen,
			Keys:  spec.FirstKey(spec.RO),
			Since: "1.0.0", Summary: "Counts the elements of a list.",
		},
		{
			Name: "lindex", Arity: 3, Flags: spec.ReadOnly, ACL: spec.ACLList, Handler: lindex,
			Keys:  spec.FirstKey(spec.RO | spec.Access),
			Since: "1.0.0", Summary: "Reads the element at an index.",
		},
		{
			Name: "lrange", Arity: 4, Flags: spec.ReadOnly, ACL: spec.ACLList, Handler: lrange,
			Keys:  spec.FirstKey(spec.RO | spec.Access),
			Since: "1.0.0", Summary: "Reads the elements between two indexes.",
		},
		{
			Name: "lset", Arity: 4, Flags: spec.Write | spec.DenyOOM, ACL: spec.ACLList, Handler: lset,
			Keys:  spec.FirstKey(spec.RW | spec.Update),
			Since: "1.0.0", Summary: "Replaces the element at an index.",
		},
		{
			Name: "ltrim", Arity: 4, Flags: spec.Write, ACL: spec.ACLList, Handler: ltrim,
			Keys:  spec.FirstKey(spec.RW | spec.Delete),
			Since: "1.0.0", Summary: "Keeps only the elements between two indexes.",
		},
		{
			Name: "linsert", Arity: 5, Flags: spec.Write | spec.DenyOOM, ACL: spec.ACLList, Handler: linsert,
			Keys:  spec.FirstKey(spec.RW | spec.Insert),
			Since: "2.2.0", Summary: "Adds an element beside the first occurrence of another.",
		},
		{
			Name: "lrem", Arity: 4, Flags: spec.Write, ACL: spec.ACLList, Handler: lrem,
			Keys:  spec.FirstKey(spec.RW | spec.Delete),
			Since: "1.0.0", Summary: "Removes occurrences of an element.",
		},
		{
			Name: "lpos", Arity: -3, Flags: spec.ReadOnly, ACL: spec.ACLList, Handler: lpos,
			Keys:  spec.FirstKey(spec.RO | spec.Access),
			Since: "6.0.6", Summary: "Finds the indexes at which an element occurs.",
		},
	})
}
