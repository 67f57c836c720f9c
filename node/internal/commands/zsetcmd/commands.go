// Package zsetcmd has the commands on sorted sets.
package zsetcmd

import "github.com/slotd/slotd/node/internal/engine"

// Commands returns the package's rows of the command table.
func Commands() []engine.Spec {
	destination := engine.Key(1, engine.OW|engine.Update)
	store := []engine.KeySpec{destination, engine.CountedKeys(2, engine.RO|engine.Access)}
	return engine.InGroup("sorted-set", []engine.Spec{
		{
			Name: "zadd", Arity: -4, Flags: engine.Write | engine.DenyOOM | engine.Fast, ACL: engine.ACLSortedSet, Handler: zadd,
			Keys:  engine.FirstKey(engine.RW | engine.Update),
			Since: "1.2.0", Summary: "Gives members scores, adding those that are new.",
		},
		{
			Name: "zincrby", Arity: 4, Flags: engine.Write | engine.DenyOOM | engine.Fast, ACL: engine.ACLSortedSet, Handler: zincrby,
			Keys:  engine.FirstKey(engine.RW | engine.Access | engine.Update),
			Since: "1.2.0", Summary: "Adds a number to a member's score.",
		},
		{
			Name: "zrem", Arity: -3, Flags: engine.Write | engine.Fast, ACL: engine.ACLSortedSet, Handler: zrem,
			Keys:  engine.FirstKey(engine.RW | engine.Delete),
			Since: "1.2.0", Summary: "Removes members.",
		},
		{
			Name: "zcard", Arity: 2, Flags: engine.ReadOnly | engine.Fast, ACL: engine.ACLSortedSet, Handler: zcard,
			Keys:  engine.FirstKey(engine.RO),
			Since: "1.2.0", Summary: "Counts the members of a sorted set.",
		},
		{
			Name: "zscore", Arity: 3, Flags: engine.ReadOnly | engine.Fast, ACL: engine.ACLSortedSet, Handler: zscore,
			Keys:  engine.FirstKey(engine.RO | engine.Access),
			Since: "1.2.0", Summary: "Reads one member's score.",
		},
		{
			Name: "zmscore", Arity: -3, Flags: engine.ReadOnly | engine.Fast, ACL: engine.ACLSortedSet, Handler: zmscore,
			Keys:  engine.FirstKey(engine.RO | engine.Access),
			Since: "6.2.0", Summary: "Reads several members' scores.",
		},
		{
			Name: "zrank", Arity: -3, Flags: engine.ReadOnly | engine.Fast, ACL: engine.ACLSortedSet, Handler: zrank,
			Keys:  engine.FirstKey(engine.RO | engine.Access),
			Since: "2.0.0", Summary: "Counts the members below a member.",
		},
		{
			Name: "zrevrank", Arity: -3, Flags: engine.ReadOnly | engine.Fast, ACL: engine.ACLSortedSet, Handler: zrevrank,
			Keys:  engine.FirstKey(engine.RO | engine.Access),
			Since: "2.0.0", Summary: "Counts the members above a member.",
		},
		{
			Name: "zscan", Arity: -3, Flags: engine.ReadOnly, ACL: engine.ACLSortedSet, Handler: zscan,
			Keys: engine.FirstKey(engine.RO | engine.Access), Tips: []string{"nondeterministic_output"},
			Since: "2.8.0", Summary: "Reads a sorted set a few members at a time.",
		},
		{
			Name: "zrandmember", Arity: -2, Flags: engine.ReadOnly, ACL: engine.ACLSortedSet, Handler: zrandmember,
			Keys: engine.FirstKey(engine.RO | engine.Access), Tips: []string{"nondeterministic_output"},
			Since: "6.2.0", Summary: "Picks members at random.",
			Differences: "A negative count whose reply would pass 2 GiB is an error.",
		},
		{
			Name: "zrange", Arity: -4, Flags: engine.ReadOnly, ACL: engine.ACLSortedSet, Handler: zrange,
			Keys:  engine.FirstKey(engine.RO | engine.Access),
			Since: "1.2.0", Summary: "Reads the members between two ranks, scores or strings.",
		},
		{
			Name: "zrevrange", Arity: -4, Flags: engine.ReadOnly, ACL: engine.ACLSortedSet, Handler: olderRange(byRank, true),
			Keys:  engine.FirstKey(engine.RO | engine.Access),
			Since: "1.2.0", Summary: "Is ZRANGE with REV.",
		},
		{
			Name: "zrangebyscore", Arity: -4, Flags: engine.ReadOnly, ACL: engine.ACLSortedSet, Handler: olderRange(byScore, false),
			Keys:  engine.FirstKey(engine.RO | engine.Access),
			Since: "1.0.5", Summary: "Is ZRANGE with BYSCORE.",
		},
		{
			Name: "zrevrangebyscore", Arity: -4, Flags: engine.ReadOnly, ACL: engine.ACLSortedSet, Handler: olderRange(byScore, true),
			Keys:  engine.FirstKey(engine.RO | engine.Access),
			Since: "2.2.0", Summary: "Is ZRANGE with BYSCORE and REV.",
		},
		{
			Name: "zrangebylex", Arity: -4, Flags: engine.ReadOnly, ACL: engine.ACLSortedSet, Handler: olderRange(byLex, false),
			Keys:  engine.FirstKey(engine.RO | engine.Access),
			Since: "2.8.9", Summary: "Is ZRANGE with BYLEX.",
		},
		{
			Name: "zrevrangebylex", Arity: -4, Flags: engine.ReadOnly, ACL: engine.ACLSortedSet, Handler: olderRange(byLex, true),
			Keys:  engine.FirstKey(engine.RO | engine.Access),
			Since: "2.8.9", Summary: "Is ZRANGE with BYLEX and REV.",
		},
		{
			Name: "zrangestore", Arity: -5, Flags: engine.Write | engine.DenyOOM, ACL: engine.ACLSortedSet, Handler: zrangestore,
			Keys:  []engine.KeySpec{destination, engine.Key(2, engine.RO|engine.Access)},
			Since: "6.2.0", Summary: "Puts the result of ZRANGE in a key.",
		},
		{
			Name: "zcount", Arity: 4, Flags: engine.ReadOnly | engine.Fast, ACL: engine.ACLSortedSet, Handler: zcount,
			Keys:  engine.FirstKey(engine.RO | engine.Access),
			Since: "2.0.0", Summary: "Counts the members between two scores.",
		},
		{
			Name: "zlexcount", Arity: 4, Flags: engine.ReadOnly | engine.Fast, ACL: engine.ACLSortedSet, Handler: zlexcount,
			Keys:  engine.FirstKey(engine.RO | engine.Access),
			Since: "2.8.9", Summary: "Counts the members between two strings.",
		},
		{
			Name: "zremrangebyrank", Arity: 4, Flags: engine.Write, ACL: engine.ACLSortedSet, Handler: zremrangebyrank,
			Keys:  engine.FirstKey(engine.RW | engine.Delete),
			Since: "2.0.0", Summary: "Removes the members between two ranks.",
		},
		{
			Name: "zremrangebyscore", Arity: 4, Flags: engine.Write, ACL: engine.ACLSortedSet, Handler: zremrangebyscore,
			Keys:  engine.FirstKey(engine.RW | engine.Delete),
			Since: "1.2.0", Summary: "Removes the members between two scores.",
		},
		{
			Name: "zremrangebylex", Arity: 4, Flags: engine.Write, ACL: engine.ACLSortedSet, Handler: zremrangebylex,
			Keys:  engine.FirstKey(engine.RW | engine.Delete),
			Since: "2.8.9", Summary: "Removes the members between two strings.",
		},
		{
			Name: "zpopmin", Arity: -2, Flags: engine.Write | engine.Fast, ACL: engine.ACLSortedSet, Handler: zpopmin,
			Keys:  engine.FirstKey(engine.RW | engine.Access | engine.Delete),
			Since: "5.0.0", Summary: "Takes the lowest members.",
		},
		{
			Name: "zpopmax", Arity: -2, Flags: engine.Write | engine.Fast, ACL: engine.ACLSortedSet, Handler: zpopmax,
			Keys:  engine.FirstKey(engine.RW | engine.Access | engine.Delete),
			Since: "5.0.0", Summary: "Takes the highest members.",
		},
		{
			Name: "bzpopmin", Arity: -3, Flags: engine.Write | engine.Blocking | engine.Fast, ACL: engine.ACLSortedSet, Handler: bzpopmin,
			Keys:  []engine.KeySpec{engine.KeyRange(1, -2, 1, engine.RW|engine.Access|engine.Delete)},
			Since: "5.0.0", Summary: "Takes the lowest member of the first sorted set that exists, or waits for one.",
		},
		{
			Name: "bzpopmax", Arity: -3, Flags: engine.Write | engine.Blocking | engine.Fast, ACL: engine.ACLSortedSet, Handler: bzpopmax,
			Keys:  []engine.KeySpec{engine.KeyRange(1, -2, 1, engine.RW|engine.Access|engine.Delete)},
			Since: "5.0.0", Summary: "Takes the highest member of the first sorted set that exists, or waits for one.",
		},
		{
			Name: "zmpop", Arity: -4, Flags: engine.Write, ACL: engine.ACLSortedSet, Handler: multiPopper.Now,
			Keys:  []engine.KeySpec{engine.CountedKeys(1, engine.RW|engine.Access|engine.Delete)},
			Since: "7.0.0", Summary: "Takes members from one end of the first sorted set that exists.",
		},
		{
			Name: "bzmpop", Arity: -5, Flags: engine.Write | engine.Blocking, ACL: engine.ACLSortedSet, Handler: multiPopper.OrBlock,
			Keys:  []engine.KeySpec{engine.CountedKeys(2, engine.RW|engine.Access|engine.Delete)},
			Since: "7.0.0", Summary: "Is ZMPOP, but waits if no sorted set exists.",
		},
		{
			Name: "zunion", Arity: -3, Flags: engine.ReadOnly, ACL: engine.ACLSortedSet, Handler: zunion,
			Keys:  []engine.KeySpec{engine.CountedKeys(1, engine.RO|engine.Access)},
			Since: "6.2.0", Summary: "Finds the members that are in any set, and combines their scores.",
		},
		{
			Name: "zunionstore", Arity: -4, Flags: engine.Write | engine.DenyOOM, ACL: engine.ACLSortedSet, Handler: zunionstore,
			Keys:  store,
			Since: "2.0.0", Summary: "Puts the result of ZUNION in a key.",
		},
		{
			Name: "zinter", Arity: -3, Flags: engine.ReadOnly, ACL: engine.ACLSortedSet, Handler: zinter,
			Keys:  []engine.KeySpec{engine.CountedKeys(1, engine.RO|engine.Access)},
			Since: "6.2.0", Summary: "Finds the members that are in every set, and combines their scores.",
		},
		{
			Name: "zintercard", Arity: -3, Flags: engine.ReadOnly, ACL: engine.ACLSortedSet, Handler: zintercard,
			Keys:  []engine.KeySpec{engine.CountedKeys(1, engine.RO|engine.Access)},
			Since: "7.0.0", Summary: "Counts the members that are in every set.",
		},
		{
			Name: "zinterstore", Arity: -4, Flags: engine.Write | engine.DenyOOM, ACL: engine.ACLSortedSet, Handler: zinterstore,
			Keys:  store,
			Since: "2.0.0", Summary: "Puts the result of ZINTER in a key.",
		},
		{
			Name: "zdiff", Arity: -3, Flags: engine.ReadOnly, ACL: engine.ACLSortedSet, Handler: zdiff,
			Keys:  []engine.KeySpec{engine.CountedKeys(1, engine.RO|engine.Access)},
			Since: "6.2.0", Summary: "Finds the members that are in the first set and no other.",
		},
		{
			Name: "zdiffstore", Arity: -4, Flags: engine.Write | engine.DenyOOM, ACL: engine.ACLSortedSet, Handler: zdiffstore,
			Keys:  store,
			Since: "6.2.0", Summary: "Puts the result of ZDIFF in a key.",
		},
	})
}
