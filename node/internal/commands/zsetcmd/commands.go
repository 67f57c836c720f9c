// Package zsetcmd has the commands on sorted sets.
package zsetcmd

import (
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
)

// Commands returns the package's rows of the command table.
func Commands() []engine.Spec {
	destination := spec.Key(1, spec.OW|spec.Update)
	store := []spec.KeySpec{destination, spec.CountedKeys(2, spec.RO|spec.Access)}
	return spec.InGroup("sorted-set", []engine.Spec{
		{
			Name: "zadd", Arity: -4, Flags: spec.Write | spec.DenyOOM | spec.Fast, ACL: spec.ACLSortedSet, Handler: zadd,
			Keys:  spec.FirstKey(spec.RW | spec.Update),
			Since: "1.2.0", Summary: "Gives members scores, adding those that are new.",
		},
		{
			Name: "zincrby", Arity: 4, Flags: spec.Write | spec.DenyOOM | spec.Fast, ACL: spec.ACLSortedSet, Handler: zincrby,
			Keys:  spec.FirstKey(spec.RW | spec.Access | spec.Update),
			Since: "1.2.0", Summary: "Adds a number to a member's score.",
		},
		{
			Name: "zrem", Arity: -3, Flags: spec.Write | spec.Fast, ACL: spec.ACLSortedSet, Handler: zrem,
			Keys:  spec.FirstKey(spec.RW | spec.Delete),
			Since: "1.2.0", Summary: "Removes members.",
		},
		{
			Name: "zcard", Arity: 2, Flags: spec.ReadOnly | spec.Fast, ACL: spec.ACLSortedSet, Handler: zcard,
			Keys:  spec.FirstKey(spec.RO),
			Since: "1.2.0", Summary: "Counts the members of a sorted set.",
		},
		{
			Name: "zscore", Arity: 3, Flags: spec.ReadOnly | spec.Fast, ACL: spec.ACLSortedSet, Handler: zscore,
			Keys:  spec.FirstKey(spec.RO | spec.Access),
			Since: "1.2.0", Summary: "Reads one member's score.",
		},
		{
			Name: "zmscore", Arity: -3, Flags: spec.ReadOnly | spec.Fast, ACL: spec.ACLSortedSet, Handler: zmscore,
			Keys:  spec.FirstKey(spec.RO | spec.Access),
			Since: "6.2.0", Summary: "Reads several members' scores.",
		},
		{
			Name: "zrank", Arity: -3, Flags: spec.ReadOnly | spec.Fast, ACL: spec.ACLSortedSet, Handler: zrank,
			Keys:  spec.FirstKey(spec.RO | spec.Access),
			Since: "2.0.0", Summary: "Counts the members below a member.",
		},
		{
			Name: "zrevrank", Arity: -3, Flags: spec.ReadOnly | spec.Fast, ACL: spec.ACLSortedSet, Handler: zrevrank,
			Keys:  spec.FirstKey(spec.RO | spec.Access),
			Since: "2.0.0", Summary: "Counts the members above a member.",
		},
		{
			Name: "zscan", Arity: -3, Flags: spec.ReadOnly, ACL: spec.ACLSortedSet, Handler: zscan,
			Keys: spec.FirstKey(spec.RO | spec.Access), Tips: []string{"nondeterministic_output"},
			Since: "2.8.0", Summary: "Reads a sorted set a few members at a time.",
		},
		{
			Name: "zrandmember", Arity: -2, Flags: spec.ReadOnly, ACL: spec.ACLSortedSet, Handler: zrandmember,
			Keys: spec.FirstKey(spec.RO | spec.Access), Tips: []string{"nondeterministic_output"},
			Since: "6.2.0", Summary: "Picks members at random.",
			Differences: "A negative count whose reply would pass 2 GiB is an error.",
		},
		{
			Name: "zrange", Arity: -4, Flags: spec.ReadOnly, ACL: spec.ACLSortedSet, Handler: zrange,
			Keys:  spec.FirstKey(spec.RO | spec.Access),
			Since: "1.2.0", Summary: "Reads the members between two ranks, scores or strings.",
		},
		{
			Name: "zrevrange", Arity: -4, Flags: spec.ReadOnly, ACL: spec.ACLSortedSet, Handler: olderRange(byRank, true),
			Keys:  spec.FirstKey(spec.RO | spec.Access),
			Since: "1.2.0", Summary: "Is ZRANGE with REV.",
		},
		{
			Name: "zrangebyscore", Arity: -4, Flags: spec.ReadOnly, ACL: spec.ACLSortedSet, Handler: olderRange(byScore, false),
			Keys:  spec.FirstKey(spec.RO | spec.Access),
			Since: "1.0.5", Summary: "Is ZRANGE with BYSCORE.",
		},
		{
			Name: "zrevrangebyscore", Arity: -4, Flags: spec.ReadOnly, ACL: spec.ACLSortedSet, Handler: olderRange(byScore, true),
			Keys:  spec.FirstKey(spec.RO | spec.Access),
			Since: "2.2.0", Summary: "Is ZRANGE with BYSCORE and REV.",
		},
		{
			Name: "zrangebylex", Arity: -4, Flags: spec.ReadOnly, ACL: spec.ACLSortedSet, Handler: olderRange(byLex, false),
			Keys:  spec.FirstKey(spec.RO | spec.Access),
			Since: "2.8.9", Summary: "Is ZRANGE with BYLEX.",
		},
		{
			Name: "zrevrangebylex", Arity: -4, Flags: spec.ReadOnly, ACL: spec.ACLSortedSet, Handler: olderRange(byLex, true),
			Keys:  spec.FirstKey(spec.RO | spec.Access),
			Since: "2.8.9", Summary: "Is ZRANGE with BYLEX and REV.",
		},
		{
			Name: "zrangestore", Arity: -5, Flags: spec.Write | spec.DenyOOM, ACL: spec.ACLSortedSet, Handler: zrangestore,
			Keys:  []spec.KeySpec{destination, spec.Key(2, spec.RO|spec.Access)},
			Since: "6.2.0", Summary: "Puts the result of ZRANGE in a key.",
		},
		{
			Name: "zcount", Arity: 4, Flags: spec.ReadOnly | spec.Fast, ACL: spec.ACLSortedSet, Handler: zcount,
			Keys:  spec.FirstKey(spec.RO | spec.Access),
			Since: "2.0.0", Summary: "Counts the members between two scores.",
		},
		{
			Name: "zlexcount", Arity: 4, Flags: spec.ReadOnly | spec.Fast, ACL: spec.ACLSortedSet, Handler: zlexcount,
			Keys:  spec.FirstKey(spec.RO | spec.Access),
			Since: "2.8.9", Summary: "Counts the members between two strings.",
		},
		{
			Name: "zremrangebyrank", Arity: 4, Flags: spec.Write, ACL: spec.ACLSortedSet, Handler: zremrangebyrank,
			Keys:  spec.FirstKey(spec.RW | spec.Delete),
			Since: "2.0.0", Summary: "Removes the members between two ranks.",
		},
		{
			Name: "zremrangebyscore", Arity: 4, Flags: spec.Write, ACL: spec.ACLSortedSet, Handler: zremrangebyscore,
			Keys:  spec.FirstKey(spec.RW | spec.Delete),
			Since: "1.2.0", Summary: "Removes the members between two scores.",
		},
		{
			Name: "zremrangebylex", Arity: 4, Flags: spec.Write, ACL: spec.ACLSortedSet, Handler: zremrangebylex,
			Keys:  spec.FirstKey(spec.RW | spec.Delete),
			Since: "2.8.9", Summary: "Removes the members between two strings.",
		},
		{
			Name: "zpopmin", Arity: -2, Flags: spec.Write | spec.Fast, ACL: spec.ACLSortedSet, Handler: zpopmin,
			Keys:  spec.FirstKey(spec.RW | spec.Access | spec.Delete),
			Since: "5.0.0", Summary: "Takes the lowest members.",
		},
		{
			Name: "zpopmax", Arity: -2, Flags: spec.Write | spec.Fast, ACL: spec.ACLSortedSet, Handler: zpopmax,
			Keys:  spec.FirstKey(spec.RW | spec.Access | spec.Delete),
			Since: "5.0.0", Summary: "Takes the highest members.",
		},
		{
			Name: "bzpopmin", Arity: -3, Flags: spec.Write | spec.Blocking | spec.Fast, ACL: spec.ACLSortedSet, Handler: bzpopmin,
			Keys:  []spec.KeySpec{spec.KeyRange(1, -2, 1, spec.RW|spec.Access|spec.Delete)},
			Since: "5.0.0", Summary: "Takes the lowest member of the first sorted set that exists, or waits for one.",
		},
		{
			Name: "bzpopmax", Arity: -3, Flags: spec.Write | spec.Blocking | spec.Fast, ACL: spec.ACLSortedSet, Handler: bzpopmax,
			Keys:  []spec.KeySpec{spec.KeyRange(1, -2, 1, spec.RW|spec.Access|spec.Delete)},
			Since: "5.0.0", Summary: "Takes the highest member of the first sorted set that exists, or waits for one.",
		},
		{
			Name: "zmpop", Arity: -4, Flags: spec.Write, ACL: spec.ACLSortedSet, Handler: multiPopper.Now,
			Keys:  []spec.KeySpec{spec.CountedKeys(1, spec.RW|spec.Access|spec.Delete)},
			Since: "7.0.0", Summary: "Takes members from one end of the first sorted set that exists.",
		},
		{
			Name: "bzmpop", Arity: -5, Flags: spec.Write | spec.Blocking, ACL: spec.ACLSortedSet, Handler: multiPopper.OrBlock,
			Keys:  []spec.KeySpec{spec.CountedKeys(2, spec.RW|spec.Access|spec.Delete)},
			Since: "7.0.0", Summary: "Is ZMPOP, but waits if no sorted set exists.",
		},
		{
			Name: "zunion", Arity: -3, Flags: spec.ReadOnly, ACL: spec.ACLSortedSet, Handler: zunion,
			Keys:  []spec.KeySpec{spec.CountedKeys(1, spec.RO|spec.Access)},
			Since: "6.2.0", Summary: "Finds the members that are in any set, and combines their scores.",
		},
		{
			Name: "zunionstore", Arity: -4, Flags: spec.Write | spec.DenyOOM, ACL: spec.ACLSortedSet, Handler: zunionstore,
			Keys:  store,
			Since: "2.0.0", Summary: "Puts the result of ZUNION in a key.",
		},
		{
			Name: "zinter", Arity: -3, Flags: spec.ReadOnly, ACL: spec.ACLSortedSet, Handler: zinter,
			Keys:  []spec.KeySpec{spec.CountedKeys(1, spec.RO|spec.Access)},
			Since: "6.2.0", Summary: "Finds the members that are in every set, and combines their scores.",
		},
		{
			Name: "zintercard", Arity: -3, Flags: spec.ReadOnly, ACL: spec.ACLSortedSet, Handler: zintercard,
			Keys:  []spec.KeySpec{spec.CountedKeys(1, spec.RO|spec.Access)},
			Since: "7.0.0", Summary: "Counts the members that are in every set.",
		},
		{
			Name: "zinterstore", Arity: -4, Flags: spec.Write | spec.DenyOOM, ACL: spec.ACLSortedSet, Handler: zinterstore,
			Keys:  store,
			Since: "2.0.0", Summary: "Puts the result of ZINTER in a key.",
		},
		{
			Name: "zdiff", Arity: -3, Flags: spec.ReadOnly, ACL: spec.ACLSortedSet, Handler: zdiff,
			Keys:  []spec.KeySpec{spec.CountedKeys(1, spec.RO|spec.Access)},
			Since: "6.2.0", Summary: "Finds the members that are in the first set and no other.",
		},
		{
			Name: "zdiffstore", Arity: -4, Flags: spec.Write | spec.DenyOOM, ACL: spec.ACLSortedSet, Handler: zdiffstore,
			Keys:  store,
			Since: "6.2.0", Summary: "Puts the result of ZDIFF in a key.",
		},
	})
}
