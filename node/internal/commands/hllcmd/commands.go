// Package hllcmd implements the commands on HyperLogLogs.
package hllcmd

import (
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
)

// Commands returns the HyperLogLog commands.
func Commands() []engine.Spec {
	const (
		write = spec.Write | spec.DenyOOM
		acl   = spec.ACLHyperLogLog
	)
	return spec.InGroup("hyperloglog", []engine.Spec{
		{
			Name: "pfadd", Arity: -2, Flags: write | spec.Fast, ACL: acl, Keys: spec.FirstKey(spec.RW | spec.Insert), Handler: pfadd,
			Since: "2.8.9", Summary: "Counts elements into a HyperLogLog.",
		},
		{
			Name: "pfcount", Arity: -2, Flags: spec.ReadOnly | spec.MayReplicate, ACL: acl, Handler: pfcount,
			Keys:  []spec.KeySpec{spec.KeyRange(1, -1, 1, spec.RW|spec.Access)},
			Since: "2.8.9", Summary: "Estimates how many distinct elements some HyperLogLogs have seen between them.",
		},
		{
			Name: "pfmerge", Arity: -2, Flags: write, ACL: acl, Handler: pfmerge,
			Keys: []spec.KeySpec{
				spec.Key(1, spec.RW|spec.Access|spec.Insert), spec.KeyRange(2, -1, 1, spec.RO|spec.Access),
			},
			Since: "2.8.9", Summary: "Adds to a HyperLogLog all that others have seen.",
		},
		{
			Name: "pfdebug", Arity: 3, Flags: write | spec.Admin, ACL: acl, Handler: pfdebug,
			Keys:  []spec.KeySpec{spec.Key(2, spec.RW|spec.Access)},
			Since: "2.8.9", Summary: "Shows a HyperLogLog's registers or encoding, or makes it dense.",
		},
		{
			Name: "pfselftest", Arity: 1, Flags: spec.Admin, ACL: acl, Handler: pfselftest,
			Since: "2.8.9", Summary: "Checks that both HyperLogLog encodings count a known series correctly.",
		},
	})
}
