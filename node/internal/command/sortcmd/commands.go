// Package sortcmd has SORT, which works on lists, sets and sorted sets alike.
package sortcmd

import "github.com/slotd/slotd/node/internal/command"

// Commands returns the package's rows of the command table.
func Commands() []command.Spec {
	const (
		categories  = command.ACLList | command.ACLSet | command.ACLSortedSet | command.ACLDangerous
		differences = "ALPHA compares bytes, whatever the locale. A small sorted set stays packed after being sorted."
	)
	source := command.Key(1, command.RO|command.Access)
	destination := command.KeySpec{Flags: command.OW | command.Update | command.Incomplete, Keyword: "STORE", Index: 2, Step: 1}
	return command.InGroup("generic", []command.Spec{
		{
			Name: "sort", Arity: -2, Flags: command.Write | command.DenyOOM, ACL: categories, Handler: sort,
			Keys: []command.KeySpec{source, destination}, FindKeys: findKeys, ExclusiveIf: readsOtherKeys,
			Since: "1.0.0", Summary: "Orders a collection's elements by themselves or by other keys, and may store the result.",
			Differences: differences,
		},
		{
			Name: "sort_ro", Arity: -2, Flags: command.ReadOnly, ACL: categories, Handler: sortRO,
			Keys: []command.KeySpec{source}, ExclusiveIf: readsOtherKeys,
			Since: "7.0.0", Summary: "Is SORT without STORE, so a replica can run it.",
			Differences: differences,
		},
	})
}
