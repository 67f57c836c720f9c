// Package jsoncmd implements RedisJSON's commands on JSON documents.
package jsoncmd

import (
	"github.com/slotd/slotd/node/internal/data/types/jsondoc"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
)

// Commands returns the JSON commands. Their versions are RedisJSON's.
func Commands() []engine.Spec {
	const read, write, grow, acl = spec.ReadOnly, spec.Write, spec.Write | spec.DenyOOM, spec.ACLJSON
	const reading, updating = spec.RO | spec.Access, spec.RW | spec.Access | spec.Update
	reads, updates := spec.FirstKey(reading), spec.FirstKey(updating)
	run := newCallPool().handler
	return spec.InGroup("json", []engine.Spec{
		{
			Name: "json.set", Arity: -4, Flags: grow, ACL: acl, Keys: updates, Handler: run(set),
			Since: "1.0.0", Summary: "Sets a document, or the values at a path.", Differences: "FORMAT BSON is refused.",
		},
		{
			Name: "json.mset", Arity: -4, Flags: grow, ACL: acl, Keys: []spec.KeySpec{spec.KeyRange(1, -1, 3, updating)}, Handler: run(mset),
			Since: "2.6.0", Summary: "Sets values in several documents.", Differences: "If a path cannot be set, it fails and sets none.",
		},
		{
			Name: "json.merge", Arity: -4, Flags: grow, ACL: acl, Keys: updates, Handler: run(merge),
			Since: "2.6.0", Summary: "Applies a merge patch to the values at a path.", Differences: "FORMAT BSON is refused.",
		},
		{
			Name: "json.get", Arity: -2, Flags: read, ACL: acl, Keys: reads, Handler: run(get),
			Since: "1.0.0", Summary: "Returns a document, or the values at paths, as JSON.",
		},
		{
			Name: "json.mget", Arity: -3, Flags: read, ACL: acl, Keys: []spec.KeySpec{spec.KeyRange(1, -2, 1, reading)}, Handler: run(mget),
			Since: "1.0.0", Summary: "Returns the values at a path in several documents.",
		},
		{
			Name: "json.resp", Arity: -2, Flags: read, ACL: acl, Keys: reads, Handler: run(asRESP),
			Since: "1.0.0", Summary: "Returns the values at a path as nested replies.",
		},
		{
			Name: "json.del", Arity: -2, Flags: write, ACL: acl, Keys: spec.FirstKey(spec.RW | spec.Access | spec.Delete), Handler: run(del),
			Since: "1.0.0", Summary: "Removes a document, or the values at a path.",
		},
		{
			Name: "json.forget", Arity: -2, Flags: write, ACL: acl, Keys: spec.FirstKey(spec.RW | spec.Access | spec.Delete), Handler: run(del),
			Since: "1.0.0", Summary: "Is another name for JSON.DEL.",
		},
		{
			Name: "json.clear", Arity: -2, Flags: write, ACL: acl, Keys: updates, Handler: run(clearValues),
			Since: "2.0.0", Summary: "Empties the arrays and objects at a path, and sets its numbers to zero.",
		},
		{
			Name: "json.type", Arity: -2, Flags: read, ACL: acl, Keys: reads, Handler: run(typeOf),
			Since: "1.0.0", Summary: "Returns the types of the values at a path.",
		},
		{
			Name: "json.numincrby", Arity: 4, Flags: write, ACL: acl, Keys: updates, Handler: run(arithmetic(jsondoc.Number.Add, "json.numincrby")),
			Since: "1.0.0", Summary: "Adds to the numbers at a path.",
		},
		{
			Name: "json.nummultby", Arity: 4, Flags: write, ACL: acl, Keys: updates, Handler: run(arithmetic(jsondoc.Number.Multiply, "json.nummultby")),
			Since: "1.0.0", Summary: "Multiplies the numbers at a path.",
		},
		{
			Name: "json.numpowby", Arity: 4, Flags: write, ACL: acl, Keys: updates, Handler: run(arithmetic(jsondoc.Number.Raise, "json.numpowby")),
			Since: "1.0.0", Summary: "Raises the numbers at a path to a power.",
		},
		{
			Name: "json.toggle", Arity: 3, Flags: write, ACL: acl, Keys: updates, Handler: run(toggle),
			Since: "2.0.0", Summary: "Inverts the booleans at a path.",
		},
		{
			Name: "json.strappend", Arity: -3, Flags: grow, ACL: acl, Keys: updates, Handler: run(strAppend),
			Since: "1.0.0", Summary: "Appends to the strings at a path.",
		},
		{
			Name: "json.strlen", Arity: -2, Flags: read, ACL: acl, Keys: reads, Handler: run(strLen),
			Since: "1.0.0", Summary: "Returns the lengths in bytes of the strings at a path.",
		},
		{
			Name: "json.arrappend", Arity: -4, Flags: grow, ACL: acl, Keys: updates, Handler: run(arrAppend),
			Since: "1.0.0", Summary: "Appends values to the arrays at a path.",
		},
		{
			Name: "json.arrinsert", Arity: -5, Flags: grow, ACL: acl, Keys: updates, Handler: run(arrInsert),
			Since: "1.0.0", Summary: "Inserts values into the arrays at a path.",
		},
		{
			Name: "json.arrpop", Arity: -2, Flags: write, ACL: acl, Keys: updates, Handler: run(arrPop),
			Since: "1.0.0", Summary: "Removes and returns an element of each array at a path.",
		},
		{
			Name: "json.arrtrim", Arity: 5, Flags: write, ACL: acl, Keys: updates, Handler: run(arrTrim),
			Since: "1.0.0", Summary: "Keeps a range of each array at a path.",
		},
		{
			Name: "json.arrindex", Arity: -4, Flags: read, ACL: acl, Keys: reads, Handler: run(arrIndex),
			Since: "1.0.0", Summary: "Finds a value in the arrays at a path.",
		},
		{
			Name: "json.arrlen", Arity: -2, Flags: read, ACL: acl, Keys: reads, Handler: run(arrLen),
			Since: "1.0.0", Summary: "Returns the lengths of the arrays at a path.",
		},
		{
			Name: "json.objkeys", Arity: -2, Flags: read, ACL: acl, Keys: reads, Handler: run(objKeys),
			Since: "1.0.0", Summary: "Returns the names in the objects at a path.",
		},
		{
			Name: "json.objlen", Arity: -2, Flags: read, ACL: acl, Keys: reads, Handler: run(objLen),
			Since: "1.0.0", Summary: "Returns the numbers of members of the objects at a path.",
		},
		{
			Name: "json.debug", Arity: -2, ACL: acl, Since: "1.0.0", Summary: "Inspects documents.",
			Subcommands: []engine.Spec{
				{
					Name: "memory", Arity: -3, Flags: read, ACL: acl, Keys: []spec.KeySpec{spec.Key(2, reading)}, Handler: run(memory), Usage: "key [path]",
					Since: "1.0.0", Summary: "Returns the bytes of memory that the values at a path take.",
				},
				engine.Help("1.0.0", acl),
			},
		},
	})
}
