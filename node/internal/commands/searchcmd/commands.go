// Package searchcmd implements the FT commands of Redis's query engine.
package searchcmd

import (
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/node/internal/search"
)

type handlers struct{ service *search.Service }

const group = "search"

// Commands returns the search commands. Their versions are RediSearch's. The service is nil in a proxy.
func Commands(service *search.Service) []engine.Spec {
	const read, change, acl = spec.ReadOnly | spec.ScansKeyspace, spec.Write | spec.Exclusive, spec.ACLSearch
	const internal = spec.Admin | spec.NoScript | spec.SkipMonitor
	h := handlers{service}
	return spec.InGroup(group, []engine.Spec{
		{
			Name: "ft.create", Arity: -5, Flags: change | spec.DenyOOM, ACL: acl, Refine: h.onAnyNode, Handler: h.define,
			Since: "1.0.0", Summary: "Creates an index of hashes or JSON documents.", Differences: "The search guide lists the options that are refused.",
		},
		{
			Name: "ft.alter", Arity: -6, Flags: change | spec.DenyOOM, ACL: acl, Refine: h.onAnyNode, Handler: h.define,
			Since: "1.0.0", Summary: "Adds fields to an index.", Differences: "It builds the index again. SKIPINITIALSCAN is refused.",
		},
		{
			Name: "ft.dropindex", Arity: -2, Flags: change, ACL: acl | spec.ACLDangerous, Refine: h.onAnyNode, Handler: h.define,
			Since: "2.0.0", Summary: "Removes an index and, with DD, its documents.",
		},
		{
			Name: "ft.aliasadd", Arity: 3, Flags: change, ACL: acl, Refine: h.onAnyNode, Handler: h.define,
			Since: "1.0.0", Summary: "Gives an index another name.",
		},
		{
			Name: "ft.aliasupdate", Arity: 3, Flags: change, ACL: acl, Refine: h.onAnyNode, Handler: h.define,
			Since: "1.0.0", Summary: "Adds an alias, or points it at another index.",
		},
		{
			Name: "ft.aliasdel", Arity: 2, Flags: change, ACL: acl, Refine: h.onAnyNode, Handler: h.define,
			Since: "1.0.0", Summary: "Removes an alias.",
		},
		{Name: "ft.aliaslist", Arity: 2, Flags: read, ACL: acl, Handler: h.listAliases, Since: "8.10.0", Summary: "Lists the aliases of an index."},
		{Name: "ft._list", Arity: 1, Flags: read, ACL: acl, Handler: h.list, Since: "2.0.0", Summary: "Lists the indexes."},
		{Name: "ft.info", Arity: 2, Flags: read, ACL: acl, Handler: h.info, Since: "1.0.0", Summary: "Describes an index and its progress."},
		{
			Name: "ft.search", Arity: -3, Flags: read, ACL: acl, Handler: h.search,
			Since: "1.0.0", Summary: "Finds documents on all shards.", Differences: "The default dialect is 2. A timeout is an error.",
		},
		{
			Name: "ft.aggregate", Arity: -3, Flags: read, ACL: acl, Handler: h.aggregate,
			Since: "1.1.0", Summary: "Groups, sorts and transforms the documents that a query finds.", Differences: "As for FT.SEARCH.",
		},
		{Name: "ft.cursor", Arity: -4, Flags: read, ACL: acl, Handler: h.cursor, Since: "1.1.0", Summary: "Reads or ends the cursor of an aggregation."},
		{
			Name: "ft.explain", Arity: -3, Flags: read, ACL: acl, Handler: h.explain,
			Since: "1.0.0", Summary: "Shows how a query is understood.", Differences: "The text differs in detail.",
		},
		{Name: "ft.explaincli", Arity: -3, Flags: read, ACL: acl, Handler: h.explain, Since: "1.0.0", Summary: "Is FT.EXPLAIN, as a list of lines."},
		{
			Name: "ft._shard", Arity: -2, Flags: read | internal | spec.NoMulti, ACL: acl, Handler: h.serveShard,
			Since: "2.0.0", Summary: "Is what nodes send each other to answer a query.", Differences: "Redis has no such command.",
		},
		{
			Name: "ft._purge", Arity: -2, Flags: change | internal | spec.NoMulti, ACL: acl, Handler: h.purge,
			Since: "2.0.0", Summary: "Is what nodes send each other to delete an index's documents.", Differences: "Redis has no such command.",
		},
	})
}

// JournalCommands returns the command by which definitions are stored. It needs nothing but an engine.
func JournalCommands() []engine.Spec {
	return []engine.Spec{{
		Name: "ft._merge", Arity: 2, Flags: spec.Write | spec.Exclusive | spec.Admin | spec.NoScript, ACL: spec.ACLSearch, Handler: merge,
		Group: group, Since: "2.0.0", Summary: "Is how definitions of indexes reach other nodes and the AOF.", Differences: "Redis has no such command.",
	}}
}
