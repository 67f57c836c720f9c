// Package streamcmd implements the commands on streams and their consumer groups.
package streamcmd

import (
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
)

const (
	write = spec.Write
	read  = spec.ReadOnly
	fast  = spec.Fast
	grows = spec.DenyOOM
	acl   = spec.ACLStream

	reads   = spec.RO | spec.Access
	updates = spec.RW | spec.Update
	inserts = spec.RW | spec.Insert
	deletes = spec.RW | spec.Delete

	nondeterministic = "nondeterministic_output"
)

// Commands returns the stream commands.
func Commands() []engine.Spec {
	return spec.InGroup("stream", []engine.Spec{
		{
			Name: "xadd", Arity: -5, Flags: write | grows | fast, ACL: acl, Keys: spec.FirstKey(updates), Handler: xadd,
			Since: "5.0.0", Summary: "Appends an entry, and may trim the oldest.", Tips: []string{nondeterministic},
			Differences: "IDMPAUTO hashes the content in its own way, so it does not know a message that Redis has taken. With ACKED, `~` trims exactly, up to the LIMIT.",
		},
		{
			Name: "xtrim", Arity: -4, Flags: write, ACL: acl, Keys: spec.FirstKey(deletes), Handler: xtrim,
			Since: "5.0.0", Summary: "Removes the oldest entries, down to a length or an ID.", Tips: []string{nondeterministic},
		},
		{
			Name: "xdel", Arity: -3, Flags: write | fast, ACL: acl, Keys: spec.FirstKey(deletes), Handler: xdel,
			Since: "5.0.0", Summary: "Removes entries by ID.",
		},
		{
			Name: "xdelex", Arity: -5, Flags: write | fast, ACL: acl, Keys: spec.FirstKey(deletes), Handler: xdelex,
			Since: "8.2.0", Summary: "Removes entries by ID, with a choice of what becomes of groups that need them.",
		},
		{
			Name: "xackdel", Arity: -6, Flags: write | fast, ACL: acl, Keys: spec.FirstKey(updates | deletes), Handler: xackdel,
			Since: "8.2.0", Summary: "Acknowledges entries for a group, and removes them.",
		},
		{
			Name: "xcfgset", Arity: -2, Flags: write | fast, ACL: acl, Keys: spec.FirstKey(updates), Handler: xcfgset,
			Since: "8.6.0", Summary: "Says how long a stream remembers the messages of idempotent XADD, and how many.",
		},
		{
			Name: "xidmprecord", Arity: 5, Flags: write | grows | fast, ACL: acl, Keys: spec.FirstKey(updates), Handler: xidmprecord,
			Since: "8.6.2", Summary: "Internal: records which entry a message of an idempotent XADD has become.",
			Differences: "The entry may have been deleted.",
		},
		{
			Name: "xsetid", Arity: -3, Flags: write | grows | fast, ACL: acl, Keys: spec.FirstKey(updates), Handler: xsetid,
			Since: "5.0.0", Summary: "Overwrites the last ID and the counters that a stream keeps of its past.",
		},
		{
			Name: "xlen", Arity: 2, Flags: read | fast, ACL: acl, Keys: spec.FirstKey(spec.RO), Handler: xlen,
			Since: "5.0.0", Summary: "Counts a stream's entries.",
		},
		{
			Name: "xrange", Arity: -4, Flags: read, ACL: acl, Keys: spec.FirstKey(reads), Handler: xrange,
			Since: "5.0.0", Summary: "Lists the entries between two IDs, oldest first.",
		},
		{
			Name: "xrevrange", Arity: -4, Flags: read, ACL: acl, Keys: spec.FirstKey(reads), Handler: xrevrange,
			Since: "5.0.0", Summary: "Lists the entries between two IDs, newest first.",
		},
		{
			Name: "xread", Arity: -4, Flags: read | spec.Blocking, ACL: acl, Keys: streamsFrom(1), FindKeys: findStreams, Handler: xread,
			Since: "5.0.0", Summary: "Reads what follows an ID in each of some streams, and may wait for it.",
		},
		{
			Name: "xreadgroup", Arity: -7, Flags: write | spec.Blocking, ACL: acl, Keys: streamsFrom(4), FindKeys: findStreams, Handler: xreadgroup,
			Since: "5.0.0", Summary: "Hands a consumer its group's next entries, or its own pending ones again.",
			Differences: "Once its reply passes 512 MiB it ends, whatever COUNT allows, but for one pending entry of each further stream.",
		},
		{
			Name: "xack", Arity: -4, Flags: write | fast, ACL: acl, Keys: spec.FirstKey(updates), Handler: xack,
			Since: "5.0.0", Summary: "Takes entries off a group's pending list.",
		},
		{
			Name: "xpending", Arity: -3, Flags: read, ACL: acl, Keys: spec.FirstKey(reads), Handler: xpending,
			Since: "5.0.0", Summary: "Sums up or lists what a group has delivered and not had acknowledged.", Tips: []string{nondeterministic},
		},
		{
			Name: "xclaim", Arity: -6, Flags: write | fast, ACL: acl, Keys: spec.FirstKey(updates), Handler: xclaim, Check: checkClaim,
			Since: "5.0.0", Summary: "Moves the named pending entries to a consumer, if they are idle enough.", Tips: []string{nondeterministic},
		},
		{
			Name: "xautoclaim", Arity: -6, Flags: write | fast, ACL: acl, Keys: spec.FirstKey(deletes), Handler: xautoclaim,
			Since: "6.2.0", Summary: "Scans a pending list and moves the idle entries to a consumer.", Tips: []string{nondeterministic},
		},
		{Name: "xgroup", Arity: -2, Subcommands: groupCommands(), Since: "5.0.0", Summary: "Changes consumer groups and their consumers."},
		{Name: "xinfo", Arity: -2, Subcommands: infoCommands(), Since: "5.0.0", Summary: "Describes streams, groups and consumers."},
	})
}

// streamsFrom describes the first half of the arguments after STREAMS.
func streamsFrom(index int) []spec.KeySpec {
	return []spec.KeySpec{{Flags: reads, Index: index, Keyword: "STREAMS", Last: -1, Step: 1, Limit: 2}}
}

func secondKey(flags spec.KeyFlags) []spec.KeySpec {
	return []spec.KeySpec{spec.Key(2, flags)}
}

func groupCommands() []engine.Spec {
	return []engine.Spec{
		{
			Name: "create", Arity: -5, Flags: write | grows, ACL: acl, Keys: secondKey(inserts), Handler: xgroupCreate,
			Usage: "<key> <group> <id>|$ [MKSTREAM] [ENTRIESREAD <count>]",
			Since: "5.0.0", Summary: "Adds a group that reads on from an ID.",
		},
		{
			Name: "setid", Arity: -5, Flags: write, ACL: acl, Keys: secondKey(updates), Handler: xgroupSetID,
			Usage: "<key> <group> <id>|$ [ENTRIESREAD <count>]",
			Since: "5.0.0", Summary: "Moves a group to another ID.",
		},
		{
			Name: "destroy", Arity: 4, Flags: write, ACL: acl, Keys: secondKey(deletes), Handler: xgroupDestroy,
			Usage: "<key> <group>",
			Since: "5.0.0", Summary: "Removes a group with its consumers and pending entries.",
		},
		{
			Name: "createconsumer", Arity: 5, Flags: write | grows, ACL: acl, Keys: secondKey(inserts), Handler: xgroupCreateConsumer,
			Usage: "<key> <group> <consumer>",
			Since: "6.2.0", Summary: "Adds a consumer to a group.",
		},
		{
			Name: "delconsumer", Arity: 5, Flags: write, ACL: acl, Keys: secondKey(deletes), Handler: xgroupDelConsumer,
			Usage: "<key> <group> <consumer>",
			Since: "5.0.0", Summary: "Removes a consumer and drops its pending entries.",
		},
		engine.Help("5.0.0", acl),
	}
}

func infoCommands() []engine.Spec {
	return []engine.Spec{
		{
			Name: "stream", Arity: -3, Flags: read, ACL: acl, Keys: secondKey(reads), Handler: xinfoStream,
			Usage: "<key> [FULL [COUNT <count>]]",
			Since: "5.0.0", Summary: "Describes a stream or, with FULL, all that it holds.",
			Differences: "`radix-tree-nodes` is one more than `radix-tree-keys`, as the index is not a radix tree.",
		},
		{
			Name: "groups", Arity: 3, Flags: read, ACL: acl, Keys: secondKey(reads), Handler: xinfoGroups,
			Usage: "<key>",
			Since: "5.0.0", Summary: "Describes a stream's groups, with the lag of each.",
		},
		{
			Name: "consumers", Arity: 4, Flags: read, ACL: acl, Keys: secondKey(reads), Handler: xinfoConsumers,
			Usage: "<key> <group>",
			Since: "5.0.0", Summary: "Describes a group's consumers.", Tips: []string{nondeterministic},
		},
		engine.Help("5.0.0", acl),
	}
}
