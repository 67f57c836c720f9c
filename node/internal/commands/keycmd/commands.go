// Package keycmd holds the commands on keys of any type, and on whole databases.
package keycmd

import (
	"slices"

	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
)

const (
	reads  = spec.ReadOnly
	writes = spec.Write
	fast   = spec.Fast

	varies      = "nondeterministic_output"
	toAllShards = "request_policy:all_shards"
)

// Commands returns the package's rows of the command table.
func Commands() []engine.Spec {
	specs := slices.Concat(
		spec.InGroup("generic", slices.Concat(keyCommands(), expiryCommands(), searchCommands())),
		spec.InGroup("server", databaseCommands()),
	)
	for i := range specs {
		specs[i].ACL |= spec.ACLKeyspace
	}
	return append(specs, spec.InGroup("generic", []engine.Spec{objectCommand()})...)
}

func keyCommands() []engine.Spec {
	var (
		removed = []spec.KeySpec{spec.KeyRange(1, -1, 1, spec.RM|spec.Delete)}
		seen    = []spec.KeySpec{spec.KeyRange(1, -1, 1, spec.RO)}
		source  = spec.Key(1, spec.RW|spec.Access|spec.Delete)
		summed  = []string{"request_policy:multi_shard", "response_policy:agg_sum"}
	)
	return []engine.Spec{
		{Name: "del", Arity: -2, Flags: writes, Keys: removed, Tips: summed, Since: "1.0.0", Handler: del,
			Summary: "Removes keys."},
		{Name: "unlink", Arity: -2, Flags: writes | fast, Keys: removed, Tips: summed, Since: "4.0.0", Handler: del,
			Summary: "The same as DEL, which already frees large values in the background."},
		{Name: "exists", Arity: -2, Flags: reads | fast, Keys: seen, Tips: summed, Since: "1.0.0", Handler: exists,
			Summary: "Counts how many of the given keys are there."},
		{Name: "touch", Arity: -2, Flags: reads | fast, Keys: seen, Tips: summed, Since: "3.2.1", Handler: touch,
			Summary: "Marks keys as just used, and counts them."},
		{Name: "type", Arity: 2, Flags: reads | fast, Keys: spec.FirstKey(spec.RO), Since: "1.0.0", Handler: typeOf,
			Summary: "Names the type of a key's value."},
		{Name: "rename", Arity: 3, Flags: writes, Since: "1.0.0", Handler: rename,
			Keys:    []spec.KeySpec{source, spec.Key(2, spec.OW|spec.Update)},
			Summary: "Gives a key another name, replacing any key that had it."},
		{Name: "renamenx", Arity: 3, Flags: writes | fast, Since: "1.0.0", Handler: renamenx,
			Keys:    []spec.KeySpec{source, spec.Key(2, spec.OW|spec.Insert)},
			Summary: "Gives a key another name, unless that is taken."},
		{Name: "copy", Arity: -3, Flags: writes | spec.DenyOOM, Since: "6.2.0", Handler: copyKey,
			Keys:    []spec.KeySpec{spec.Key(1, spec.RO|spec.Access), spec.Key(2, spec.OW|spec.Update)},
			Summary: "Duplicates a key, with its expiry time."},
		{Name: "move", Arity: 3, Flags: writes | fast, Since: "1.0.0", Handler: move,
			Keys:    spec.FirstKey(spec.RW | spec.Access | spec.Update),
			Summary: "Takes a key to a database that does not have it."},
	}
}

func expiryCommands() []engine.Spec {
	updated, read := spec.FirstKey(spec.RW|spec.Update), spec.FirstKey(spec.RO|spec.Access)
	return []engine.Spec{
		{Name: "expire", Arity: -3, Flags: writes | fast, Keys: updated, Since: "1.0.0", Handler: expire(engine.Seconds),
			Summary: "Makes a key expire after a number of seconds."},
		{Name: "pexpire", Arity: -3, Flags: writes | fast, Keys: updated, Since: "2.6.0", Handler: expire(engine.Millis),
			Summary: "Makes a key expire after a number of milliseconds."},
		{Name: "expireat", Arity: -3, Flags: writes | fast, Keys: updated, Since: "1.2.0", Handler: expire(engine.UnixSeconds),
			Summary: "Makes a key expire at a Unix time in seconds."},
		{Name: "pexpireat", Arity: -3, Flags: writes | fast, Keys: updated, Since: "2.6.0", Handler: expire(engine.UnixMillis),
			Summary: "Makes a key expire at a Unix time in milliseconds."},
		{Name: "persist", Arity: 2, Flags: writes | fast, Keys: updated, Since: "2.2.0", Handler: persist,
			Summary: "Stops a key from expiring."},
		{Name: "ttl", Arity: 2, Flags: reads | fast, Keys: read, Tips: []string{varies}, Since: "1.0.0", Handler: ttl(engine.Seconds),
			Summary: "Tells how many seconds a key has left."},
		{Name: "pttl", Arity: 2, Flags: reads | fast, Keys: read, Tips: []string{varies}, Since: "2.6.0", Handler: ttl(engine.Millis),
			Summary: "Tells how many milliseconds a key has left."},
		{Name: "expiretime", Arity: 2, Flags: reads | fast, Keys: read, Since: "7.0.0", Handler: ttl(engine.UnixSeconds),
			Summary: "Tells when a key expires, in Unix seconds."},
		{Name: "pexpiretime", Arity: 2, Flags: reads | fast, Keys: read, Since: "7.0.0", Handler: ttl(engine.UnixMillis),
			Summary: "Tells when a key expires, in Unix milliseconds."},
	}
}

func searchCommands() []engine.Spec {
	return []engine.Spec{
		{Name: "scan", Arity: -2, Flags: reads | spec.ScansKeyspace, Since: "2.8.0", Handler: scan,
			Tips:    []string{varies, "request_policy:special", "response_policy:special"},
			Summary: "Lists the keys of a database, a few at a time."},
		{Name: "keys", Arity: 2, Flags: reads | spec.Exclusive, ACL: spec.ACLDangerous, Since: "1.0.0", Handler: keys,
			Tips:    []string{toAllShards, "nondeterministic_output_order"},
			Summary: "Lists every key whose name fits a pattern."},
		{Name: "randomkey", Arity: 1, Flags: reads | spec.ScansKeyspace, Since: "1.0.0", Handler: randomkey,
			Tips:    []string{toAllShards, "response_policy:special", varies},
			Summary: "Picks a key by chance."},
	}
}

func databaseCommands() []engine.Spec {
	const flushDifference = "SYNC and ASYNC are alike: the keys vanish at once, and a large database gives its memory back in the background."
	everywhere := []string{toAllShards, "response_policy:all_succeeded"}
	return []engine.Spec{
		{Name: "dbsize", Arity: 1, Flags: reads | fast | spec.ScansKeyspace, Since: "1.0.0", Handler: dbsize,
			Tips:    []string{toAllShards, "response_policy:agg_sum"},
			Summary: "Counts the keys of the selected database."},
		{Name: "flushdb", Arity: -1, Flags: writes | spec.Exclusive | spec.Flushes, ACL: spec.ACLDangerous, Tips: everywhere, Since: "1.0.0", Handler: flushdb, Check: checkFlush,
			Summary: "Empties the selected database.", Differences: flushDifference},
		{Name: "flushall", Arity: -1, Flags: writes | spec.Exclusive | spec.Flushes, ACL: spec.ACLDangerous, Tips: everywhere, Since: "1.0.0", Handler: flushall, Check: checkFlush,
			Summary: "Empties every database.", Differences: flushDifference},
		{Name: "swapdb", Arity: 3, Flags: writes | fast | spec.Exclusive, ACL: spec.ACLDangerous, Since: "4.0.0", Handler: swapdb, Check: checkSwap,
			Summary: "Exchanges the contents of two databases."},
	}
}

func objectCommand() engine.Spec {
	aboutKey := func(s engine.Spec) engine.Spec {
		s.Arity, s.Flags, s.ACL, s.Tips = 3, reads, spec.ACLKeyspace, []string{varies}
		s.Keys, s.Usage = []spec.KeySpec{spec.Key(2, spec.RO)}, "<key>"
		return s
	}
	return engine.Spec{Name: "object", Arity: -2, Since: "2.2.3", Summary: "Shows how a key is kept and used.", Subcommands: []engine.Spec{
		aboutKey(engine.Spec{Name: "encoding", Since: "2.2.3", Handler: inspect(encoding),
			Summary:     "Gives Redis's name for the form that a value has.",
			Differences: "A whole number left by INCRBYFLOAT is int, and a short string is no longer raw once it is renamed, copied or moved."}),
		aboutKey(engine.Spec{Name: "freq", Since: "4.0.0", Handler: inspect(frequency),
			Summary: "Gives the counter by which an LFU policy ranks a key."}),
		aboutKey(engine.Spec{Name: "idletime", Since: "2.2.3", Handler: inspect(idleTime),
			Summary: "Gives the seconds since a key was last used."}),
		aboutKey(engine.Spec{Name: "refcount", Since: "2.2.3", Handler: inspect(referenceCount),
			Summary: "Counts the references to a value.", Differences: "Always 1, as small integers are not shared."}),
		engine.Help("6.2.0", spec.ACLKeyspace),
	}}
}
