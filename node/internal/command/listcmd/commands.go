// Package listcmd has the commands on lists.
package listcmd

import "github.com/slotd/slotd/node/internal/command"

// Commands returns the package's rows of the command table.
func Commands() []command.Spec {
	move := []command.KeySpec{command.Key(1, command.RW|command.Access|command.Delete), command.Key(2, command.RW|command.Insert)}
	return command.InGroup("list", []command.Spec{
		{
			Name: "lpush", Arity: -3, Flags: command.Write | command.DenyOOM | command.Fast, ACL: command.ACLList, Handler: lpush,
			Keys:  command.FirstKey(command.RW | command.Insert),
			Since: "1.0.0", Summary: "Adds elements at the head of a list.",
		},
		{
			Name: "rpush", Arity: -3, Flags: command.Write | command.DenyOOM | command.Fast, ACL: command.ACLList, Handler: rpush,
			Keys:  command.FirstKey(command.RW | command.Insert),
			Since: "1.0.0", Summary: "Adds elements at the tail of a list.",
		},
		{
			Name: "lpushx", Arity: -3, Flags: command.Write | command.DenyOOM | command.Fast, ACL: command.ACLList, Handler: lpushx,
			Keys:  command.FirstKey(command.RW | command.Insert),
			Since: "2.2.0", Summary: "Adds elements at the head of a list that exists.",
		},
		{
			Name: "rpushx", Arity: -3, Flags: command.Write | command.DenyOOM | command.Fast, ACL: command.ACLList, Handler: rpushx,
			Keys:  command.FirstKey(command.RW | command.Insert),
			Since: "2.2.0", Summary: "Adds elements at the tail of a list that exists.",
		},
		{
			Name: "lpop", Arity: -2, Flags: command.Write | command.Fast, ACL: command.ACLList, Handler: lpop,
			Keys:  command.FirstKey(command.RW | command.Access | command.Delete),
			Since: "1.0.0", Summary: "Takes elements from the head of a list.",
		},
		{
			Name: "rpop", Arity: -2, Flags: command.Write | command.Fast, ACL: command.ACLList, Handler: rpop,
			Keys:  command.FirstKey(command.RW | command.Access | command.Delete),
			Since: "1.0.0", Summary: "Takes elements from the tail of a list.",
		},
		{
			Name: "blpop", Arity: -3, Flags: command.Write | command.Blocking, ACL: command.ACLList, Handler: blpop,
			Keys:  []command.KeySpec{command.KeyRange(1, -2, 1, command.RW|command.Access|command.Delete)},
			Since: "2.0.0", Summary: "Takes the head of the first list that exists, or waits for one.",
		},
		{
			Name: "brpop", Arity: -3, Flags: command.Write | command.Blocking, ACL: command.ACLList, Handler: brpop,
			Keys:  []command.KeySpec{command.KeyRange(1, -2, 1, command.RW|command.Access|command.Delete)},
			Since: "2.0.0", Summary: "Takes the tail of the first list that exists, or waits for one.",
		},
		{
			Name: "lmpop", Arity: -4, Flags: command.Write, ACL: command.ACLList, Handler: multiPopper.Now,
			Keys:  []command.KeySpec{command.CountedKeys(1, command.RW|command.Access|command.Delete)},
			Since: "7.0.0", Summary: "Takes elements from one end of the first list that exists.",
		},
		{
			Name: "blmpop", Arity: -5, Flags: command.Write | command.Blocking, ACL: command.ACLList, Handler: multiPopper.OrBlock,
			Keys:  []command.KeySpec{command.CountedKeys(2, command.RW|command.Access|command.Delete)},
			Since: "7.0.0", Summary: "Is LMPOP, but waits if no list exists.",
		},
		{
			Name: "lmove", Arity: 5, Flags: command.Write | command.DenyOOM, ACL: command.ACLList, Handler: lmove,
			Keys:  move,
			Since: "6.2.0", Summary: "Moves an element from an end of one list to an end of another.",
		},
		{
			Name: "blmove", Arity: 6, Flags: command.Write | command.DenyOOM | command.Blocking, ACL: command.ACLList, Handler: blmove,
			Keys:  move,
			Since: "6.2.0", Summary: "Is LMOVE, but waits if the source is missing.",
		},
		{
			Name: "rpoplpush", Arity: 3, Flags: command.Write | command.DenyOOM, ACL: command.ACLList, Handler: rpoplpush,
			Keys:  move,
			Since: "1.2.0", Summary: "Is LMOVE from the tail to the head.",
		},
		{
			Name: "brpoplpush", Arity: 4, Flags: command.Write | command.DenyOOM | command.Blocking, ACL: command.ACLList, Handler: brpoplpush,
			Keys:  move,
			Since: "2.2.0", Summary: "Is BLMOVE from the tail to the head.",
		},
		{
			Name: "llen", Arity: 2, Flags: command.ReadOnly | command.Fast, ACL: command.ACLList, Handler: llen,
			Keys:  command.FirstKey(command.RO),
			Since: "1.0.0", Summary: "Counts the elements of a list.",
		},
		{
			Name: "lindex", Arity: 3, Flags: command.ReadOnly, ACL: command.ACLList, Handler: lindex,
			Keys:  command.FirstKey(command.RO | command.Access),
			Since: "1.0.0", Summary: "Reads the element at an index.",
		},
		{
			Name: "lrange", Arity: 4, Flags: command.ReadOnly, ACL: command.ACLList, Handler: lrange,
			Keys:  command.FirstKey(command.RO | command.Access),
			Since: "1.0.0", Summary: "Reads the elements between two indexes.",
		},
		{
			Name: "lset", Arity: 4, Flags: command.Write | command.DenyOOM, ACL: command.ACLList, Handler: lset,
			Keys:  command.FirstKey(command.RW | command.Update),
			Since: "1.0.0", Summary: "Replaces the element at an index.",
		},
		{
			Name: "ltrim", Arity: 4, Flags: command.Write, ACL: command.ACLList, Handler: ltrim,
			Keys:  command.FirstKey(command.RW | command.Delete),
			Since: "1.0.0", Summary: "Keeps only the elements between two indexes.",
		},
		{
			Name: "linsert", Arity: 5, Flags: command.Write | command.DenyOOM, ACL: command.ACLList, Handler: linsert,
			Keys:  command.FirstKey(command.RW | command.Insert),
			Since: "2.2.0", Summary: "Adds an element beside the first occurrence of another.",
		},
		{
			Name: "lrem", Arity: 4, Flags: command.Write, ACL: command.ACLList, Handler: lrem,
			Keys:  command.FirstKey(command.RW | command.Delete),
			Since: "1.0.0", Summary: "Removes occurrences of an element.",
		},
		{
			Name: "lpos", Arity: -3, Flags: command.ReadOnly, ACL: command.ACLList, Handler: lpos,
			Keys:  command.FirstKey(command.RO | command.Access),
			Since: "6.0.6", Summary: "Finds the indexes at which an element occurs.",
		},
	})
}
