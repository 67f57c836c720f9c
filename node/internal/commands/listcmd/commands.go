// Package listcmd has the commands on lists.
package listcmd

import "github.com/slotd/slotd/node/internal/engine"

// Commands returns the package's rows of the command table.
func Commands() []engine.Spec {
	move := []engine.KeySpec{engine.Key(1, engine.RW|engine.Access|engine.Delete), engine.Key(2, engine.RW|engine.Insert)}
	return engine.InGroup("list", []engine.Spec{
		{
			Name: "lpush", Arity: -3, Flags: engine.Write | engine.DenyOOM | engine.Fast, ACL: engine.ACLList, Handler: lpush,
			Keys:  engine.FirstKey(engine.RW | engine.Insert),
			Since: "1.0.0", Summary: "Adds elements at the head of a list.",
		},
		{
			Name: "rpush", Arity: -3, Flags: engine.Write | engine.DenyOOM | engine.Fast, ACL: engine.ACLList, Handler: rpush,
			Keys:  engine.FirstKey(engine.RW | engine.Insert),
			Since: "1.0.0", Summary: "Adds elements at the tail of a list.",
		},
		{
			Name: "lpushx", Arity: -3, Flags: engine.Write | engine.DenyOOM | engine.Fast, ACL: engine.ACLList, Handler: lpushx,
			Keys:  engine.FirstKey(engine.RW | engine.Insert),
			Since: "2.2.0", Summary: "Adds elements at the head of a list that exists.",
		},
		{
			Name: "rpushx", Arity: -3, Flags: engine.Write | engine.DenyOOM | engine.Fast, ACL: engine.ACLList, Handler: rpushx,
			Keys:  engine.FirstKey(engine.RW | engine.Insert),
			Since: "2.2.0", Summary: "Adds elements at the tail of a list that exists.",
		},
		{
			Name: "lpop", Arity: -2, Flags: engine.Write | engine.Fast, ACL: engine.ACLList, Handler: lpop,
			Keys:  engine.FirstKey(engine.RW | engine.Access | engine.Delete),
			Since: "1.0.0", Summary: "Takes elements from the head of a list.",
		},
		{
			Name: "rpop", Arity: -2, Flags: engine.Write | engine.Fast, ACL: engine.ACLList, Handler: rpop,
			Keys:  engine.FirstKey(engine.RW | engine.Access | engine.Delete),
			Since: "1.0.0", Summary: "Takes elements from the tail of a list.",
		},
		{
			Name: "blpop", Arity: -3, Flags: engine.Write | engine.Blocking, ACL: engine.ACLList, Handler: blpop,
			Keys:  []engine.KeySpec{engine.KeyRange(1, -2, 1, engine.RW|engine.Access|engine.Delete)},
			Since: "2.0.0", Summary: "Takes the head of the first list that exists, or waits for one.",
		},
		{
			Name: "brpop", Arity: -3, Flags: engine.Write | engine.Blocking, ACL: engine.ACLList, Handler: brpop,
			Keys:  []engine.KeySpec{engine.KeyRange(1, -2, 1, engine.RW|engine.Access|engine.Delete)},
			Since: "2.0.0", Summary: "Takes the tail of the first list that exists, or waits for one.",
		},
		{
			Name: "lmpop", Arity: -4, Flags: engine.Write, ACL: engine.ACLList, Handler: multiPopper.Now,
			Keys:  []engine.KeySpec{engine.CountedKeys(1, engine.RW|engine.Access|engine.Delete)},
			Since: "7.0.0", Summary: "Takes elements from one end of the first list that exists.",
		},
		{
			Name: "blmpop", Arity: -5, Flags: engine.Write | engine.Blocking, ACL: engine.ACLList, Handler: multiPopper.OrBlock,
			Keys:  []engine.KeySpec{engine.CountedKeys(2, engine.RW|engine.Access|engine.Delete)},
			Since: "7.0.0", Summary: "Is LMPOP, but waits if no list exists.",
		},
		{
			Name: "lmove", Arity: 5, Flags: engine.Write | engine.DenyOOM, ACL: engine.ACLList, Handler: lmove,
			Keys:  move,
			Since: "6.2.0", Summary: "Moves an element from an end of one list to an end of another.",
		},
		{
			Name: "blmove", Arity: 6, Flags: engine.Write | engine.DenyOOM | engine.Blocking, ACL: engine.ACLList, Handler: blmove,
			Keys:  move,
			Since: "6.2.0", Summary: "Is LMOVE, but waits if the source is missing.",
		},
		{
			Name: "rpoplpush", Arity: 3, Flags: engine.Write | engine.DenyOOM, ACL: engine.ACLList, Handler: rpoplpush,
			Keys:  move,
			Since: "1.2.0", Summary: "Is LMOVE from the tail to the head.",
		},
		{
			Name: "brpoplpush", Arity: 4, Flags: engine.Write | engine.DenyOOM | engine.Blocking, ACL: engine.ACLList, Handler: brpoplpush,
			Keys:  move,
			Since: "2.2.0", Summary: "Is BLMOVE from the tail to the head.",
		},
		{
			Name: "llen", Arity: 2, Flags: engine.ReadOnly | engine.Fast, ACL: engine.ACLList, Handler: llen,
			Keys:  engine.FirstKey(engine.RO),
			Since: "1.0.0", Summary: "Counts the elements of a list.",
		},
		{
			Name: "lindex", Arity: 3, Flags: engine.ReadOnly, ACL: engine.ACLList, Handler: lindex,
			Keys:  engine.FirstKey(engine.RO | engine.Access),
			Since: "1.0.0", Summary: "Reads the element at an index.",
		},
		{
			Name: "lrange", Arity: 4, Flags: engine.ReadOnly, ACL: engine.ACLList, Handler: lrange,
			Keys:  engine.FirstKey(engine.RO | engine.Access),
			Since: "1.0.0", Summary: "Reads the elements between two indexes.",
		},
		{
			Name: "lset", Arity: 4, Flags: engine.Write | engine.DenyOOM, ACL: engine.ACLList, Handler: lset,
			Keys:  engine.FirstKey(engine.RW | engine.Update),
			Since: "1.0.0", Summary: "Replaces the element at an index.",
		},
		{
			Name: "ltrim", Arity: 4, Flags: engine.Write, ACL: engine.ACLList, Handler: ltrim,
			Keys:  engine.FirstKey(engine.RW | engine.Delete),
			Since: "1.0.0", Summary: "Keeps only the elements between two indexes.",
		},
		{
			Name: "linsert", Arity: 5, Flags: engine.Write | engine.DenyOOM, ACL: engine.ACLList, Handler: linsert,
			Keys:  engine.FirstKey(engine.RW | engine.Insert),
			Since: "2.2.0", Summary: "Adds an element beside the first occurrence of another.",
		},
		{
			Name: "lrem", Arity: 4, Flags: engine.Write, ACL: engine.ACLList, Handler: lrem,
			Keys:  engine.FirstKey(engine.RW | engine.Delete),
			Since: "1.0.0", Summary: "Removes occurrences of an element.",
		},
		{
			Name: "lpos", Arity: -3, Flags: engine.ReadOnly, ACL: engine.ACLList, Handler: lpos,
			Keys:  engine.FirstKey(engine.RO | engine.Access),
			Since: "6.0.6", Summary: "Finds the indexes at which an element occurs.",
		},
	})
}
