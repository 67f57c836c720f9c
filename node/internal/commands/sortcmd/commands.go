// Package sortcmd has SORT, which works on lists, sets and sorted sets alike.
package sortcmd

import "github.com/slotd/slotd/node/internal/engine"

// Commands returns the package's rows of the command table.
func Commands() []engine.Spec {
	const (
		categories  = engine.ACLList | engine.ACLSet | engine.ACLSortedSet | engine.ACLDangerous
		differences = "ALPHA compares bytes, whatever the locale. A small sorted set stays packed after being sorted."
	)
	source := engine.Key(1, engine.RO|engine.Access)
	destination := engine.KeySpec{Flags: engine.OW | engine.Update | engine.Incomplete, Keyword: "STORE", Index: 2, Step: 1}
	return engine.InGroup("generic", []engine.Spec{
		{
			Name: "sort", Arity: -2, Flags: engine.Write | engine.DenyOOM, ACL: categories, Handler: sort,
			Keys: []engine.KeySpec{source, destination}, FindKeys: findKeys, ExclusiveIf: readsOtherKeys,
			Since: "1.0.0", Summary: "Orders a collection's elements by themselves or by other keys, and may store the result.",
			Differences: differences,
		},
		{
			Name: "sort_ro", Arity: -2, Flags: engine.ReadOnly, ACL: categories, Handler: sortRO,
			Keys: []engine.KeySpec{source}, ExclusiveIf: readsOtherKeys,
			Since: "7.0.0", Summary: "Is SORT without STORE, so a replica can run it.",
			Differences: differences,
		},
	})
}
