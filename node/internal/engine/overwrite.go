package engine

import (
	"bytes"

	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/engine/spec"
)

const overwriteEvents = config.NotifyOverwritten | config.NotifyTypeChanged

// destination is a key whose whole value a command may replace, as the command has found it.
type destination struct {
	name  []byte
	kind  types.Kind
	found bool
}

// noteDestinations runs before the handler.
func (c *Call) noteDestinations() {
	c.destinations = c.destinations[:0]
	if c.flags&spec.Write == 0 || c.flags&spec.Scripted != 0 {
		return
	}
	// These may read the old value, so their keys are not marked as overwritten.
	sets := c.cmd.Name == "set" || c.cmd.Name == "getset"
	var seen map[string]bool
	c.cmd.VisitKeys(nil, c.Args, func(i int, flags spec.KeyFlags) {
		if flags&spec.OW == 0 && !sets {
			return
		}
		d := c.findDestination(c.Args[i])
		if len(c.destinations) > 0 { // only MSET and its kin have several, and they may repeat one
			if seen == nil {
				seen = map[string]bool{string(c.destinations[0].name): true}
			}
			if seen[string(d.name)] {
				d.kind, d.found = types.String, true
			}
			seen[string(d.name)] = true
		}
		c.destinations = append(c.destinations, d)
	})
	c.nextKey = 0
}

// NoteDestination is for a command whose only destination may be in another database, which it has entered.
func (c *Call) NoteDestination(name []byte) {
	if c.Config.NotifyKeyspaceEvents&overwriteEvents != 0 {
		c.destinations = append(c.destinations[:0], c.findDestination(name))
	}
}

func (c *Call) findDestination(name []byte) destination {
	if e := c.DB().Find(c.key(name)); e.Exists() && !c.expired(e) {
		return destination{name, e.Kind(), true}
	}
	return destination{name: name}
}

// notifyOfOverwrite relies on commands changing their destinations in order.
func (c *Call) notifyOfOverwrite(key store.Key) {
	if c.Config.NotifyKeyspaceEvents&overwriteEvents == 0 || len(c.destinations) == 0 || !bytes.Equal(c.destinations[0].name, key.Name) {
		return
	}
	old, now := c.destinations[0], c.DB().Find(key)
	c.destinations = c.destinations[1:]
	if !old.found || !now.Exists() {
		return
	}
	if c.Notify(key.Name, config.NotifyOverwritten, "overwritten"); now.Kind() != old.kind {
		c.Notify(key.Name, config.NotifyTypeChanged, "type_changed")
	}
}
