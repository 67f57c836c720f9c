// Package bitcmd implements the commands that treat a string as an array of bits.
package bitcmd

import (
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
)

// Commands returns the bitmap commands.
func Commands() []engine.Spec {
	const (
		write = spec.Write | spec.DenyOOM
		read  = spec.ReadOnly
		acl   = spec.ACLBitmap

		reads   = spec.RO | spec.Access
		updates = spec.RW | spec.Access | spec.Update
	)
	return spec.InGroup("bitmap", []engine.Spec{
		{
			Name: "getbit", Arity: 3, Flags: read | spec.Fast, ACL: acl, Keys: spec.FirstKey(reads), Handler: getbit,
			Since: "2.2.0", Summary: "Reads one bit of a string.",
		},
		{
			Name: "setbit", Arity: 4, Flags: write, ACL: acl, Keys: spec.FirstKey(updates), Handler: setbit,
			Since: "2.2.0", Summary: "Writes one bit, padding the string with zeros to reach it, and gives the old bit.",
		},
		{
			Name: "bitcount", Arity: -2, Flags: read, ACL: acl, Keys: spec.FirstKey(reads), Handler: bitcount,
			Since: "2.6.0", Summary: "Counts the ones in a string or a range of it.",
		},
		{
			Name: "bitpos", Arity: -3, Flags: read, ACL: acl, Keys: spec.FirstKey(reads), Handler: bitpos,
			Since: "2.8.7", Summary: "Finds the first one or zero in a string or a range of it.",
		},
		{
			Name: "bitop", Arity: -4, Flags: write, ACL: acl, Handler: bitop,
			Keys:  []spec.KeySpec{spec.Key(2, spec.OW|spec.Update), spec.KeyRange(3, -1, 1, reads)},
			Since: "2.6.0", Summary: "Stores the AND, OR, XOR, DIFF, DIFF1, ANDOR or ONE of strings, or the NOT of one.",
		},
		{
			Name: "bitfield", Arity: -2, Flags: write, ACL: acl, Keys: spec.FirstKey(updates | spec.VariableFlags), Handler: bitfield,
			KeyFlagsFor: bitfieldKeyFlags,
			Since:       "3.2.0", Summary: "Reads, writes and increments integers of any width within a string.",
		},
		{
			Name: "bitfield_ro", Arity: -2, Flags: read | spec.Fast, ACL: acl, Keys: spec.FirstKey(reads), Handler: bitfield,
			Since: "6.0.0", Summary: "Reads integers of any width within a string.",
		},
	})
}
