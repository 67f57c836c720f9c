// Package stringcmd holds the commands on strings.
package stringcmd

import "github.com/slotd/slotd/node/internal/command"

// Commands returns the package's rows of the command table.
func Commands() []command.Spec {
	const (
		reads  = command.ReadOnly
		writes = command.Write
		grows  = command.Write | command.DenyOOM
		fast   = command.Fast
	)
	var (
		read        = command.FirstKey(command.RO | command.Access)
		updated     = command.FirstKey(command.RW | command.Access | command.Update)
		overwritten = command.FirstKey(command.OW | command.Update)
	)
	specs := []command.Spec{
		{Name: "get", Arity: 2, Flags: reads | fast, Keys: read, Since: "1.0.0", Handler: get,
			Summary: "Reads a string."},
		{Name: "mget", Arity: -2, Flags: reads | fast, Since: "1.0.0", Handler: mget,
			Keys:    []command.KeySpec{command.KeyRange(1, -1, 1, command.RO|command.Access)},
			Tips:    []string{"request_policy:multi_shard"},
			Summary: "Reads several strings at one instant."},
		{Name: "getdel", Arity: 2, Flags: writes | fast, Since: "6.2.0", Handler: getdel,
			Keys:    command.FirstKey(command.RW | command.Access | command.Delete),
			Summary: "Reads a string and removes its key."},
		{Name: "getex", Arity: -2, Flags: writes | fast, Keys: updated, Since: "6.2.0", Handler: getex,
			Summary: "Reads a string and changes when it expires."},

		{Name: "set", Arity: -3, Flags: grows | command.Brief, Since: "1.0.0", Handler: set, KeyFlagsFor: setKeyFlags,
			Keys:    command.FirstKey(command.RW | command.Access | command.Update | command.VariableFlags),
			Summary: "Stores a string in place of whatever the key held."},
		{Name: "setnx", Arity: 3, Flags: grows | fast, Since: "1.0.0", Handler: setnx,
			Keys:    command.FirstKey(command.OW | command.Insert),
			Summary: "Stores a string unless the key is taken."},
		{Name: "setex", Arity: 4, Flags: grows, Keys: overwritten, Since: "2.0.0", Handler: setExpiring(command.Seconds),
			Summary: "Stores a string for a number of seconds."},
		{Name: "psetex", Arity: 4, Flags: grows, Keys: overwritten, Since: "2.6.0", Handler: setExpiring(command.Millis),
			Summary: "Stores a string for a number of milliseconds."},
		{Name: "getset", Arity: 3, Flags: grows | fast, Keys: updated, Since: "1.0.0", Handler: getset,
			Summary: "Stores a string and gives back the one that it replaces."},
		{Name: "mset", Arity: -3, Flags: grows, Since: "1.0.1", Handler: mset,
			Keys:    []command.KeySpec{command.KeyRange(1, -1, 2, command.OW|command.Update)},
			Tips:    []string{"request_policy:multi_shard", "response_policy:all_succeeded"},
			Summary: "Stores several strings at one instant."},
		{Name: "msetnx", Arity: -3, Flags: grows, Since: "1.0.1", Handler: msetnx,
			Keys:    []command.KeySpec{command.KeyRange(1, -1, 2, command.OW|command.Insert)},
			Summary: "Stores several strings, or none if any of the keys is taken."},

		{Name: "strlen", Arity: 2, Flags: reads | fast, Keys: command.FirstKey(command.RO), Since: "2.2.0", Handler: strlen,
			Summary: "Counts the bytes of a string."},
		{Name: "getrange", Arity: 4, Flags: reads, Keys: read, Since: "2.4.0", Handler: getrange,
			Summary: "Reads the bytes between two offsets."},
		{Name: "substr", Arity: 4, Flags: reads, Keys: read, Since: "1.0.0", Handler: getrange,
			Summary: "The old name of GETRANGE."},
		{Name: "setrange", Arity: 4, Flags: grows, Since: "2.2.0", Handler: setrange,
			Keys:    command.FirstKey(command.RW | command.Update),
			Summary: "Writes bytes at an offset, filling any gap with zeros."},
		{Name: "append", Arity: 3, Flags: grows | fast, Since: "2.0.0", Handler: appendBytes,
			Keys:    command.FirstKey(command.RW | command.Insert),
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
			Keys:    []command.KeySpec{command.KeyRange(1, 2, 1, command.RO|command.Access)},
			Summary: "Finds the longest subsequence that two strings share."},
	}
	for i := range specs {
		specs[i].ACL = command.ACLString
	}
	return command.InGroup("string", specs)
}
