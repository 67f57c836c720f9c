// Package geocmd implements the commands that treat a sorted set as points on the Earth.
package geocmd

import (
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
)

const (
	write = spec.Write | spec.DenyOOM
	read  = spec.ReadOnly
	acl   = spec.ACLGeo

	reads      = spec.RO | spec.Access
	overwrites = spec.OW | spec.Update

	storedDistances = "A distance stored by STOREDIST may differ in its last digits."
)

// Commands returns the geospatial commands.
func Commands() []engine.Spec {
	return spec.InGroup("geo", []engine.Spec{
		{
			Name: "geoadd", Arity: -5, Flags: write, ACL: acl, Keys: spec.FirstKey(spec.RW | spec.Update), Handler: geoadd,
			Since: "3.2.0", Summary: "Puts members at positions.",
		},
		{
			Name: "geopos", Arity: -2, Flags: read, ACL: acl, Keys: spec.FirstKey(reads), Handler: geopos,
			Since: "3.2.0", Summary: "Gives the longitude and latitude of members.",
		},
		{
			Name: "geohash", Arity: -2, Flags: read, ACL: acl, Keys: spec.FirstKey(reads), Handler: geohash,
			Since: "3.2.0", Summary: "Gives the standard geohash of members.",
		},
		{
			Name: "geodist", Arity: -4, Flags: read, ACL: acl, Keys: spec.FirstKey(reads), Handler: geodist,
			Since: "3.2.0", Summary: "Measures the distance between two members.",
		},
		{
			Name: "geosearch", Arity: -7, Flags: read, ACL: acl, Keys: spec.FirstKey(reads), Handler: geosearch,
			Since: "6.2.0", Summary: "Finds the members in a circle or a box.",
		},
		{
			Name: "geosearchstore", Arity: -8, Flags: write, ACL: acl, Handler: geosearchstore,
			Keys:  []spec.KeySpec{spec.Key(1, overwrites), spec.Key(2, reads)},
			Since: "6.2.0", Summary: "Stores the members in a circle or a box as another sorted set.", Differences: storedDistances,
		},
		{
			Name: "georadius", Arity: -6, Flags: write, ACL: acl, Keys: storingKeys(6), FindKeys: findStoringKeys(6), Handler: georadius,
			Since: "3.2.0", Summary: "Finds or stores the members near a position.", Differences: storedDistances,
		},
		{
			Name: "georadius_ro", Arity: -6, Flags: read, ACL: acl, Keys: spec.FirstKey(reads), Handler: georadius,
			Since: "3.2.10", Summary: "Finds the members near a position.",
		},
		{
			Name: "georadiusbymember", Arity: -5, Flags: write, ACL: acl, Keys: storingKeys(5), FindKeys: findStoringKeys(5), Handler: georadiusbymember,
			Since: "3.2.0", Summary: "Finds or stores the members near a member.", Differences: storedDistances,
		},
		{
			Name: "georadiusbymember_ro", Arity: -5, Flags: read, ACL: acl, Keys: spec.FirstKey(reads), Handler: georadiusbymember,
			Since: "3.2.10", Summary: "Finds the members near a member.",
		},
	})
}

func storingKeys(firstOption int) []spec.KeySpec {
	return []spec.KeySpec{
		spec.Key(1, reads),
		{Flags: overwrites, Index: firstOption, Keyword: "STORE", Step: 1},
		{Flags: overwrites, Index: firstOption, Keyword: "STOREDIST", Step: 1},
	}
}

// findStoringKeys gives the source and the destination. Of several, the last counts.
func findStoringKeys(firstOption int) func([]int, [][]byte) []int {
	return func(indexes []int, args [][]byte) []int {
		if len(args) < 2 {
			return indexes
		}
		destination := 0
		for i := firstOption; i+1 < len(args); i++ {
			if engine.Is(args[i], "STORE") || engine.Is(args[i], "STOREDIST") {
				i++
				destination = i
			}
		}
		if destination == 0 {
			return append(indexes, 1)
		}
		return append(indexes, 1, destination)
	}
}
