// Package sortcmd has SORT, which works on lists, sets and sorted sets alike.
package sortcmd

import (
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
)

// Commands returns the package's rows of the command table.
func Commands() []engine.Spec {
	const (
		categories  = spec.ACLList | spec.ACLSet | spec.ACLSortedSet | spec.ACLDangerous
		differences = "ALPHA compares bytes, whatever the locale. A small sorted set stays packed after being sorted."
	)
	source := spec.Key(1, spec.RO|spec.Access)
	destination := spec.KeySpec{Flags: spec.OW | spec.Update | spec.Incomplete, Keyword: "STORE", Index: 2, Step: 1}
	return spec.InGroup("generic", []engine.Spec{
		{
			Name: "sort", Arity: -2, Flags: spec.Write | spec.DenyOOM, ACL: categories, Handler: sort,
			Keys: []spec.KeySpec{source, destination}, FindKeys: findKeys, ExclusiveIf: readsOtherKeys,
			Since: "1.0.0", Summary: "Orders a collection's elements by themselves or by other keys, and may store the result.",
			Differences: differences,
		},
		{
			Name: "sort_ro", Arity: -2, Flags: spec.ReadOnly, ACL: categories, Handler: sortRO,
			Keys: []spec.KeySpec{source}, ExclusiveIf: readsOtherKeys,
			Since: "7.0.0", Summary: "Is SORT without STORE, so a replica can run it.",
			Differences: differences,
		},
	})
}
