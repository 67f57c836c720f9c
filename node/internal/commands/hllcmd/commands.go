// Package hllcmd implements the commands on HyperLogLogs.
package hllcmd

import "github.com/slotd/slotd/node/internal/engine"

// Commands returns the HyperLogLog commands.
func Commands() []engine.Spec {
	const (
		write = engine.Write | engine.DenyOOM
		acl   = engine.ACLHyperLogLog
	)
	return engine.InGroup("hyperloglog", []engine.Spec{
		{
			Name: "pfadd", Arity: -2, Flags: write | engine.Fast, ACL: acl, Keys: engine.FirstKey(engine.RW | engine.Insert), Handler: pfadd,
			Since: "2.8.9", Summary: "Counts elements into a HyperLogLog.",
		},
		{
			Name: "pfcount", Arity: -2, Flags: engine.ReadOnly | engine.MayReplicate, ACL: acl, Handler: pfcount,
			Keys:  []engine.KeySpec{engine.KeyRange(1, -1, 1, engine.RW|engine.Access)},
			Since: "2.8.9", Summary: "Estimates how many distinct elements some HyperLogLogs have seen between them.",
		},
		{
			Name: "pfmerge", Arity: -2, Flags: write, ACL: acl, Handler: pfmerge,
			Keys: []engine.KeySpec{
				engine.Key(1, engine.RW|engine.Access|engine.Insert), engine.KeyRange(2, -1, 1, engine.RO|engine.Access),
			},
			Since: "2.8.9", Summary: "Adds to a HyperLogLog all that others have seen.",
		},
		{
			Name: "pfdebug", Arity: 3, Flags: write | engine.Admin, ACL: acl, Handler: pfdebug,
			Keys:  []engine.KeySpec{engine.Key(2, engine.RW|engine.Access)},
			Since: "2.8.9", Summary: "Shows a HyperLogLog's registers or encoding, or makes it dense.",
		},
		{
			Name: "pfselftest", Arity: 1, Flags: engine.Admin, ACL: acl, Handler: pfselftest,
			Since: "2.8.9", Summary: "Checks that both HyperLogLog encodings count a known series correctly.",
		},
	})
}
