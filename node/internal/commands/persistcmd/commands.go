// Package persistcmd holds the commands that save the data, and that serialize
// single values.
package persistcmd

import (
	"slices"

	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/node/internal/persistence"
)

// Commands returns the package's rows of the command table. They must follow
// the row that defines DEBUG.
func Commands(service *persistence.Service) []engine.Spec {
	const (
		admin    = spec.Admin | spec.NoScript | spec.NoAsyncLoading
		restores = spec.Write | spec.DenyOOM
		varies   = "nondeterministic_output"
	)
	f, restored := files{service}, spec.FirstKey(spec.OW|spec.Update)
	return slices.Concat(spec.InGroup("server", []engine.Spec{
		{Name: "save", Arity: 1, Flags: admin | spec.NoMulti, Since: "1.0.0", Handler: f.save,
			Summary:     "Writes a snapshot, and replies when it is on disk.",
			Differences: "Other clients are served meanwhile."},
		{Name: "bgsave", Arity: -1, Flags: admin, Since: "1.0.0", Handler: f.bgsave,
			Summary: "Starts writing a snapshot."},
		{Name: "bgrewriteaof", Arity: 1, Flags: admin, Since: "1.0.0", Handler: f.bgrewriteaof,
			Summary: "Starts replacing the AOF with a shorter one."},
		{Name: "lastsave", Arity: 1, Flags: spec.Loading | spec.Stale | spec.Fast, Since: "1.0.0", Handler: f.lastsave,
			ACL: spec.ACLAdmin | spec.ACLDangerous, Tips: []string{varies},
			Summary: "Gives the Unix time of the last snapshot that succeeded."},
		{Name: "restore-asking", Arity: -4, Flags: restores | spec.Asking, Keys: restored, Since: "3.0.0", Handler: restore, Check: checkRestore,
			ACL:     spec.ACLKeyspace | spec.ACLDangerous,
			Summary: "The same as RESTORE after ASKING."},
		{Name: "debug", Arity: -2, Subcommands: []engine.Spec{
			{Name: "reload", Arity: -2, Flags: admin | spec.NoMulti, Usage: "[NOSAVE]", Handler: f.reload,
				Since:       "1.0.0",
				Summary:     "Saves a snapshot, unless told not to, and replaces the data with what the file holds.",
				Differences: "MERGE and NOFLUSH are refused. So is a reload on a replica or in a transaction."},
			{Name: "loadaof", Arity: 2, Flags: admin | spec.NoMulti, Handler: f.loadaof,
				Since:       "1.0.0",
				Summary:     "Replaces the data with what the AOF holds.",
				Differences: "It is refused on a replica and in a transaction."},
		}},
	}), spec.InGroup("generic", []engine.Spec{
		{Name: "dump", Arity: 2, Flags: spec.ReadOnly, Keys: spec.FirstKey(spec.RO | spec.Access), Since: "2.6.0", Handler: dump,
			ACL: spec.ACLKeyspace, Tips: []string{varies},
			Summary: "Serializes a key's value for RESTORE.",
			Differences: "The payload is of RDB version 10, with collections in their plain encodings. " +
				"It is 12 for a hash with expiring fields, and 13 for a stream with idempotent producers."},
		{Name: "restore", Arity: -4, Flags: restores, Keys: restored, Since: "2.6.0", Handler: restore, Check: checkRestore,
			ACL:         spec.ACLKeyspace | spec.ACLDangerous,
			Summary:     "Creates a key from what DUMP gave.",
			Differences: "With the option PIECES the key holds a list of the payload's first pieces, and the argument is its last. That is how clustertool sends a value longer than proto-max-bulk-len."},
	}))
}
