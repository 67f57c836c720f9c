package sortcmd

import (
	"bytes"

	"github.com/slotd/slotd/internal/number"
	"github.com/slotd/slotd/node/internal/commands/internal/collection"
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/hash"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/slots"
)

// pattern leads from an element to a value: "#" to the element itself,
// "prefix*suffix" to a string, and "prefix*suffix->field" to a field of a hash.
type pattern struct {
	itself, starred       bool
	prefix, suffix, field []byte
}

func parsePattern(text []byte) (p pattern) {
	p.itself = string(text) == "#"
	p.prefix, p.suffix, p.starred = bytes.Cut(text, []byte("*"))
	if suffix, field, _ := bytes.Cut(p.suffix, []byte("->")); len(field) > 0 {
		p.suffix, p.field = suffix, field
	}
	return p
}

// isLocal reports whether this node has every key that the pattern can lead to.
func (p *pattern) isLocal(c *engine.Call) bool {
	if !c.Config.ClusterEnabled || p.itself || c.Config.ClusterCrossSlot && c.ServesAllSlots() {
		return true
	}
	return slots.HasTag(p.prefix) && slots.ForKey(p.prefix) == slots.ForKey(c.Arg(1))
}

// resolver follows patterns, with one buffer and one handle for all its lookups.
type resolver struct {
	call *engine.Call
	name []byte
	hash hash.Hash
}

// resolve returns a value that lasts until the call changes a key.
func (r *resolver) resolve(p *pattern, element []byte) (value []byte, found bool) {
	if !p.starred {
		return element, p.itself
	}
	r.name = append(append(append(r.name[:0], p.prefix...), element...), p.suffix...)
	switch entry := r.call.Read(r.name); {
	case !entry.Exists():
		return nil, false
	case entry.Kind() == types.String && p.field == nil:
		return entry.Bytes(), true
	case entry.Kind() == types.Hash && p.field != nil:
		r.hash.Load(entry.Value(), &r.call.Config.Limits)
		r.call.HideExpiredFields(&r.hash)
		value, found = r.hash.Get(p.field)
		if len(value) <= len(number.Digits{}) { // it may lie in the handle
			value = collection.Keep(r.call, value)
		}
		return value, found
	default:
		return nil, false
	}
}
