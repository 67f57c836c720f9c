// Package zsetcmd has the commands on sorted sets.
package zsetcmd

import "github.com/slotd/slotd/node/internal/command"

// Commands returns the package's rows of the command table.
func Commands() []command.Spec {
	destination := command.Key(1, command.OW|command.Update)
	store := []command.KeySpec{destination, command.CountedKeys(2, command.RO|command.Access)}
	return command.InGroup("sorted-set", []command.Spec{
		{
			Name: "zadd", Arity: -4, Flags: command.Write | command.DenyOOM | command.Fast, ACL: command.ACLSortedSet, Handler: zadd,
			Keys:  command.FirstKey(command.RW | command.Update),
			Since: "1.2.0", Summary: "Gives members scores, adding those that are new.",
		},
		{
			Name: "zincrby", Arity: 4, Flags: command.Write | command.DenyOOM | command.Fast, ACL: command.ACLSortedSet, Handler: zincrby,
			Keys:  command.FirstKey(command.RW | command.Access | command.Update),
			Since: "1.2.0", Summary: "Adds a number to a member's score.",
		},
		{
			Name: "zrem", Arity: -3, Flags: command.Write | command.Fast, ACL: command.ACLSortedSet, Handler: zrem,
			Keys:  command.FirstKey(command.RW | command.Delete),
			Since: "1.2.0", Summary: "Removes members.",
		},
		{
			Name: "zcard", Arity: 2, Flags: command.ReadOnly | command.Fast, ACL: command.ACLSortedSet, Handler: zcard,
			Keys:  command.FirstKey(command.RO),
			Since: "1.2.0", Summary: "Counts the members of a sorted set.",
		},
		{
			Name: "zscore", Arity: 3, Flags: command.ReadOnly | command.Fast, ACL: command.ACLSortedSet, Handler: zscore,
			Keys:  command.FirstKey(command.RO | command.Access),
			Since: "1.2.0", Summary: "Reads one member's score.",
		},
		{
			Name: "zmscore", Arity: -3, Flags: command.ReadOnly | command.Fast, ACL: command.ACLSortedSet, Handler: zmscore,
			Keys:  command.FirstKey(command.RO | command.Access),
			Since: "6.2.0", Summary: "Reads several members' scores.",
		},
		{
			Name: "zrank", Arity: -3, Flags: command.ReadOnly | command.Fast, ACL: command.ACLSortedSet, Handler: zrank,
			Keys:  command.FirstKey(command.RO | command.Access),
			Since: "2.0.0", Summary: "Counts the members below a member.",
		},
		{
			Name: "zrevrank", Arity: -3, Flags: command.ReadOnly | command.Fast, ACL: command.ACLSortedSet, Handler: zrevrank,
			Keys:  command.FirstKey(command.RO | command.Access),
			Since: "2.0.0", Summary: "Counts the members above a member.",
		},
		{
			Name: "zscan", Arity: -3, Flags: command.ReadOnly, ACL: command.ACLSortedSet, Handler: zscan,
			Keys: command.FirstKey(command.RO | command.Access), Tips: []string{"nondeterministic_output"},
			Since: "2.8.0", Summary: "Reads a sorted set a few members at a time.",
		},
		{
			Name: "zrandmember", Arity: -2, Flags: command.ReadOnly, ACL: command.ACLSortedSet, Handler: zrandmember,
			Keys: command.FirstKey(command.RO | command.Access), Tips: []string{"nondeterministic_output"},
			Since: "6.2.0", Summary: "Picks members at random.",
			Differences: "A negative count whose reply would pass 2 GiB is an error.",
		},
		{
			Name: "zrange", Arity: -4, Flags: command.ReadOnly, ACL: command.ACLSortedSet, Handler: zrange,
			Keys:  command.FirstKey(command.RO | command.Access),
			Since: "1.2.0", Summary: "Reads the members between two ranks, scores or strings.",
		},
		{
			Name: "zrevrange", Arity: -4, Flags: command.ReadOnly, ACL: command.ACLSortedSet, Handler: olderRange(byRank, true),
			Keys:  command.FirstKey(command.RO | command.Access),
			Since: "1.2.0", Summary: "Is ZRANGE with REV.",
		},
		{
			Name: "zrangebyscore", Arity: -4, Flags: command.ReadOnly, ACL: command.ACLSortedSet, Handler: olderRange(byScore, false),
			Keys:  command.FirstKey(command.RO | command.Access),
			Since: "1.0.5", Summary: "Is ZRANGE with BYSCORE.",
		},
		{
			Name: "zrevrangebyscore", Arity: -4, Flags: command.ReadOnly, ACL: command.ACLSortedSet, Handler: olderRange(byScore, true),
			Keys:  command.FirstKey(command.RO | command.Access),
			Since: "2.2.0", Summary: "Is ZRANGE with BYSCORE and REV.",
		},
		{
			Name: "zrangebylex", Arity: -4, Flags: command.ReadOnly, ACL: command.ACLSortedSet, Handler: olderRange(byLex, false),
			Keys:  command.FirstKey(command.RO | command.Access),
			Since: "2.8.9", Summary: "Is ZRANGE with BYLEX.",
		},
		{
			Name: "zrevrangebylex", Arity: -4, Flags: command.ReadOnly, ACL: command.ACLSortedSet, Handler: olderRange(byLex, true),
			Keys:  command.FirstKey(command.RO | command.Access),
			Since: "2.8.9", Summary: "Is ZRANGE with BYLEX and REV.",
		},
		{
			Name: "zrangestore", Arity: -5, Flags: command.Write | command.DenyOOM, ACL: command.ACLSortedSet, Handler: zrangestore,
			Keys:  []command.KeySpec{destination, command.Key(2, command.RO|command.Access)},
			Since: "6.2.0", Summary: "Puts the result of ZRANGE in a key.",
		},
		{
			Name: "zcount", Arity: 4, Flags: command.ReadOnly | command.Fast, ACL: command.ACLSortedSet, Handler: zcount,
			Keys:  command.FirstKey(command.RO | command.Access),
			Since: "2.0.0", Summary: "Counts the members between two scores.",
		},
		{
			Name: "zlexcount", Arity: 4, Flags: command.ReadOnly | command.Fast, ACL: command.ACLSortedSet, Handler: zlexcount,
			Keys:  command.FirstKey(command.RO | command.Access),
			Since: "2.8.9", Summary: "Counts the members between two strings.",
		},
		{
			Name: "zremrangebyrank", Arity: 4, Flags: command.Write, ACL: command.ACLSortedSet, Handler: zremrangebyrank,
			Keys:  command.FirstKey(command.RW | command.Delete),
			Since: "2.0.0", Summary: "Removes the members between two ranks.",
		},
		{
			Name: "zremrangebyscore", Arity: 4, Flags: command.Write, ACL: command.ACLSortedSet, Handler: zremrangebyscore,
			Keys:  command.FirstKey(command.RW | command.Delete),
			Since: "1.2.0", Summary: "Removes the members between two scores.",
		},
		{
			Name: "zremrangebylex", Arity: 4, Flags: command.Write, ACL: command.ACLSortedSet, Handler: zremrangebylex,
			Keys:  command.FirstKey(command.RW | command.Delete),
			Since: "2.8.9", Summary: "Removes the members between two strings.",
		},
		{
			Name: "zpopmin", Arity: -2, Flags: command.Write | command.Fast, ACL: command.ACLSortedSet, Handler: zpopmin,
			Keys:  command.FirstKey(command.RW | command.Access | command.Delete),
			Since: "5.0.0", Summary: "Takes the lowest members.",
		},
		{
			Name: "zpopmax", Arity: -2, Flags: command.Write | command.Fast, ACL: command.ACLSortedSet, Handler: zpopmax,
			Keys:  command.FirstKey(command.RW | command.Access | command.Delete),
			Since: "5.0.0", Summary: "Takes the highest members.",
		},
		{
			Name: "bzpopmin", Arity: -3, Flags: command.Write | command.Blocking | command.Fast, ACL: command.ACLSortedSet, Handler: bzpopmin,
			Keys:  []command.KeySpec{command.KeyRange(1, -2, 1, command.RW|command.Access|command.Delete)},
			Since: "5.0.0", Summary: "Takes the lowest member of the first sorted set that exists, or waits for one.",
		},
		{
			Name: "bzpopmax", Arity: -3, Flags: command.Write | command.Blocking | command.Fast, ACL: command.ACLSortedSet, Handler: bzpopmax,
			Keys:  []command.KeySpec{command.KeyRange(1, -2, 1, command.RW|command.Access|command.Delete)},
			Since: "5.0.0", Summary: "Takes the highest member of the first sorted set that exists, or waits for one.",
		},
		{
			Name: "zmpop", Arity: -4, Flags: command.Write, ACL: command.ACLSortedSet, Handler: multiPopper.Now,
			Keys:  []command.KeySpec{command.CountedKeys(1, command.RW|command.Access|command.Delete)},
			Since: "7.0.0", Summary: "Takes members from one end of the first sorted set that exists.",
		},
		{
			Name: "bzmpop", Arity: -5, Flags: command.Write | command.Blocking, ACL: command.ACLSortedSet, Handler: multiPopper.OrBlock,
			Keys:  []command.KeySpec{command.CountedKeys(2, command.RW|command.Access|command.Delete)},
			Since: "7.0.0", Summary: "Is ZMPOP, but waits if no sorted set exists.",
		},
		{
			Name: "zunion", Arity: -3, Flags: command.ReadOnly, ACL: command.ACLSortedSet, Handler: zunion,
			Keys:  []command.KeySpec{command.CountedKeys(1, command.RO|command.Access)},
			Since: "6.2.0", Summary: "Finds the members that are in any set, and combines their scores.",
		},
		{
			Name: "zunionstore", Arity: -4, Flags: command.Write | command.DenyOOM, ACL: command.ACLSortedSet, Handler: zunionstore,
			Keys:  store,
			Since: "2.0.0", Summary: "Puts the result of ZUNION in a key.",
		},
		{
			Name: "zinter", Arity: -3, Flags: command.ReadOnly, ACL: command.ACLSortedSet, Handler: zinter,
			Keys:  []command.KeySpec{command.CountedKeys(1, command.RO|command.Access)},
			Since: "6.2.0", Summary: "Finds the members that are in every set, and combines their scores.",
		},
		{
			Name: "zintercard", Arity: -3, Flags: command.ReadOnly, ACL: command.ACLSortedSet, Handler: zintercard,
			Keys:  []command.KeySpec{command.CountedKeys(1, command.RO|command.Access)},
			Since: "7.0.0", Summary: "Counts the members that are in every set.",
		},
		{
			Name: "zinterstore", Arity: -4, Flags: command.Write | command.DenyOOM, ACL: command.ACLSortedSet, Handler: zinterstore,
			Keys:  store,
			Since: "2.0.0", Summary: "Puts the result of ZINTER in a key.",
		},
		{
			Name: "zdiff", Arity: -3, Flags: command.ReadOnly, ACL: command.ACLSortedSet, Handler: zdiff,
			Keys:  []command.KeySpec{command.CountedKeys(1, command.RO|command.Access)},
			Since: "6.2.0", Summary: "Finds the members that are in the first set and no other.",
		},
		{
			Name: "zdiffstore", Arity: -4, Flags: command.Write | command.DenyOOM, ACL: command.ACLSortedSet, Handler: zdiffstore,
			Keys:  store,
			Since: "6.2.0", Summary: "Puts the result of ZDIFF in a key.",
		},
	})
}
