// Package stringcmd holds the commands on strings.
package stringcmd

import (
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
)

// Commands returns the package's rows of the command table.
func Commands() []engine.Spec {
	const (
		reads  = spec.ReadOnly
		writes = spec.Write
		grows  = spec.Write | spec.DenyOOM
		fast   = spec.Fast
	)
	var (
		read        = spec.FirstKey(spec.RO | spec.Access)
		updated     = spec.FirstKey(spec.RW | spec.Access | spec.Update)
		overwritten = spec.FirstKey(spec.OW | spec.Update)
	)
	specs := []engine.Spec{
		{Name: "get", Arity: 2, Flags: reads | fast, Keys: read, Since: "1.0.0", Handler: get,
			Summary: "Reads a string."},
		{Name: "mget", Arity: -2, Flags: reads | fast, Since: "1.0.0", Handler: mget,
			Keys:    []spec.KeySpec{spec.KeyRange(1, -1, 1, spec.RO|spec.Access)},
			Tips:    []string{"request_policy:multi_shard"},
			Summary: "Reads several strings at one instant."},
		{Name: "getdel", Arity: 2, Flags: writes | fast, Since: "6.2.0", Handler: getdel,
			Keys:    spec.FirstKey(spec.RW | spec.Access | spec.Delete),
			Summary: "Reads a string and removes its key."},
		{Name: "getex", Arity: -2, Flags: writes | fast, Keys: updated, Since: "6.2.0", Handler: getex,
			Summary: "Reads a string and changes when it expires."},

		{Name: "set", Arity: -3, Flags: grows | spec.ConstantTime, Since: "1.0.0", Handler: set, KeyFlagsFor: setKeyFlags,
			Keys:    spec.FirstKey(spec.RW | spec.Access | spec.Update | spec.VariableFlags),
			Summary: "Stores a string in place of whatever the key held."},
		{Name: "setnx", Arity: 3, Flags: grows | fast, Since: "1.0.0", Handler: setnx,
			Keys:    spec.FirstKey(spec.OW | spec.Insert),
			Summary: "Stores a string unless the key is taken."},
		{Name: "setex", Arity: 4, Flags: grows, Keys: overwritten, Since: "2.0.0", Handler: setExpiring(engine.Seconds),
			Summary: "Stores a string for a number of seconds."},
		{Name: "psetex", Arity: 4, Flags: grows, Keys: overwritten, Since: "2.6.0", Handler: setExpiring(engine.Millis),
			Summary: "Stores a string for a number of milliseconds."},
		{Name: "getset", Arity: 3, Flags: grows | fast, Keys: updated, Since: "1.0.0", Handler: getset,
			Summary: "Stores a string and gives back the one that it replaces."},
		{Name: "mset", Arity: -3, Flags: grows, Since: "1.0.1", Handler: mset,
			Keys:    []spec.KeySpec{spec.KeyRange(1, -1, 2, spec.OW|spec.Update)},
			Tips:    []string{"request_policy:multi_shard", "response_policy:all_succeeded"},
			Summary: "Stores several strings at one instant."},
		{Name: "msetnx", Arity: -3, Flags: grows, Since: "1.0.1", Handler: msetnx,
			Keys:    []spec.KeySpec{spec.KeyRange(1, -1, 2, spec.OW|spec.Insert)},
			Summary: "Stores several strings, or none if any of the keys is taken."},
		{Name: "msetex", Arity: -4, Flags: grows, Since: "8.4.0", Handler: msetex,
			Keys:    []spec.KeySpec{{Flags: spec.OW | spec.Update, Index: 1, Counted: true, Step: 2}},
			Tips:    []string{"request_policy:multi_shard", "response_policy:all_succeeded"},
			Summary: "Stores several strings at one instant, with one expiry."},

		{Name: "digest", Arity: 2, Flags: reads | fast, Keys: read, Since: "8.4.0", Handler: digest,
			Summary: "Returns the XXH3 hash of a string, for IFDEQ and IFDNE."},
		{Name: "delex", Arity: -2, Flags: writes | fast, Since: "8.4.0", Handler: delex, KeyFlagsFor: delexKeyFlags,
			Keys:    spec.FirstKey(spec.RW | spec.Delete | spec.VariableFlags),
			Summary: "Removes a key if its string passes a comparison."},
		{Name: "delifeq", Arity: 3, Flags: writes | fast, Since: "9.0.0", Handler: delifeq,
			Keys:    spec.FirstKey(spec.RM | spec.Access | spec.Delete),
			Summary: "Removes a key if it holds a certain string.", Differences: "Valkey's command."},

		{Name: "strlen", Arity: 2, Flags: reads | fast, Keys: spec.FirstKey(spec.RO), Since: "2.2.0", Handler: strlen,
			Summary: "Counts the bytes of a string."},
		{Name: "getrange", Arity: 4, Flags: reads, Keys: read, Since: "2.4.0", Handler: getrange,
			Summary: "Reads the bytes between two offsets."},
		{Name: "substr", Arity: 4, Flags: reads, Keys: read, Since: "1.0.0", Handler: getrange,
			Summary: "The old name of GETRANGE."},
		{Name: "setrange", Arity: 4, Flags: grows, Since: "2.2.0", Handler: setrange,
			Keys:    spec.FirstKey(spec.RW | spec.Update),
			Summary: "Writes bytes at an offset, filling any gap with zeros."},
		{Name: "append", Arity: 3, Flags: grows | fast, Since: "2.0.0", Handler: appendBytes,
			Keys:    spec.FirstKey(spec.RW | spec.Insert),
			Summary: "Adds bytes at the end of a string."},

		{Name: "incr", Arity: 2, Flags: grows | fast, Keys: updated, Since: "1.0.0", Handler: incr,
			Summary: "Adds one to a counter."},
		{Name: "decr", Arity: 2, Flags: grows | fast, Keys: updated, Since: "1.0.0", Handler: decr,
			Summary: "Takes one from a counter."},
		{Name: "incrby", Arity: 3, Flags: grows | fast, Keys: updated, Since: "1.0.0", Handler: incrby,
			Summary: "Adds an integer to a counter."},
		{Name: "decrby", Arity: 3, Flags: grows | fast, Keys: updated, Since: "1.0.0", Handler: decrby,
			Summary: "Takes an integer from a counter."},
		{Name: "incrbyfloat", Arity: 3, Flags: grows | fast, Keys: updated, Since: "2.6.0", Handler: incrbyfloat,
			Summary: "Adds to a string that holds a decimal number."},

		{Name: "lcs", Arity: -3, Flags: reads, Since: "7.0.0", Handler: lcs,
			Keys:    []spec.KeySpec{spec.KeyRange(1, 2, 1, spec.RO|spec.Access)},
			Summary: "Finds the longest subsequence that two strings share."},
	}
	for i := range specs {
		specs[i].ACL = spec.ACLString
	}
	return spec.InGroup("string", specs)
}
