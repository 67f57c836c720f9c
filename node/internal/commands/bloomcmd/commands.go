// Package bloomcmd implements RedisBloom's commands on Bloom filters.
package bloomcmd

import (
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
)

// Commands returns the Bloom filter commands. Their versions are RedisBloom's.
func Commands() []engine.Spec {
	const (
		write = spec.Write | spec.DenyOOM
		read  = spec.ReadOnly
	)
	inserts, reads := spec.FirstKey(spec.RW|spec.Access|spec.Insert), spec.FirstKey(spec.RO|spec.Access)
	return spec.InGroup("bf", []engine.Spec{
		{
			Name: "bf.reserve", Arity: -4, Flags: write, Keys: spec.FirstKey(spec.RW | spec.Insert), Handler: reserve,
			Since: "1.0.0", Summary: "Creates a Bloom filter for an error rate and a capacity.",
			Differences: "An unknown option is an error.",
		},
		{
			Name: "bf.add", Arity: 3, Flags: write | spec.Fast, Keys: inserts, Handler: add,
			Since: "1.0.0", Summary: "Adds an item to a Bloom filter, and says whether it is new.",
		},
		{
			Name: "bf.madd", Arity: -3, Flags: write, Keys: inserts, Handler: madd,
			Since: "1.0.0", Summary: "Adds items to a Bloom filter, and says which are new.",
		},
		{
			Name: "bf.insert", Arity: -4, Flags: write, Keys: inserts, Handler: insert,
			Since: "1.0.0", Summary: "Adds items to a Bloom filter, with the options to create it by.",
			Differences: "Options cannot be abbreviated.",
		},
		{
			Name: "bf.exists", Arity: 3, Flags: read | spec.Fast, Keys: reads, Handler: exists,
			Since: "1.0.0", Summary: "Says whether an item may be in a Bloom filter.",
		},
		{
			Name: "bf.mexists", Arity: -3, Flags: read, Keys: reads, Handler: mexists,
			Since: "1.0.0", Summary: "Says which items may be in a Bloom filter.",
		},
		{
			Name: "bf.card", Arity: 2, Flags: read | spec.Fast, Keys: spec.FirstKey(spec.RO), Handler: card,
			Since: "2.4.4", Summary: "Returns the number of items that were new to a Bloom filter.",
		},
		{
			Name: "bf.info", Arity: -2, Flags: read | spec.Fast, Keys: spec.FirstKey(spec.RO), Handler: info,
			Since: "1.0.0", Summary: "Describes a Bloom filter.",
		},
		{
			Name: "bf.scandump", Arity: 3, Flags: read, Keys: reads, Handler: scanDump,
			Since: "1.0.0", Summary: "Returns the next chunk of a Bloom filter.",
			Differences: "The chunks are in slotd's own format.",
		},
		{
			Name: "bf.loadchunk", Arity: 4, Flags: write, Keys: spec.FirstKey(spec.RW | spec.Update), Handler: loadChunk,
			Since: "1.0.0", Summary: "Rebuilds a Bloom filter from the chunks that BF.SCANDUMP gave.",
			Differences: "The chunks are in slotd's own format.",
		},
	})
}
