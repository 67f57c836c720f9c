package engine

import (
	"bytes"

	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/slots"
)

// Changed reports that the command has finished changing a key. It stores the
// collection that was opened for the key, or deletes the key if that is empty.
// It fails the transactions that watch the key, invalidates it for clients that
// cache it, publishes the event unless that is "", and has the command journaled.
func (c *Call) Changed(name []byte, class config.KeyspaceEvents, event string) {
	emptied := c.commit(name)
	if c.worker.engine.watches.any() {
		c.worker.engine.touchWatchers(c.dbIndex, c.key(name))
	}
	if c.worker.engine.Tracking.Active() {
		c.invalidate(c.key(name), c.Client.Tracker)
	}
	if event != "" {
		c.Notify(name, class, event)
	}
	if emptied {
		c.Notify(name, config.NotifyGeneric, "del")
	}
}

// ChangedQuietly is Changed without the event, for a change that WATCH
// overlooks, such as one to a stream's consumer groups.
func (c *Call) ChangedQuietly(name []byte) {
	if c.commit(name); c.worker.engine.Tracking.Active() {
		c.invalidate(c.key(name), c.Client.Tracker)
	}
}

// Notify publishes a keyspace event, if its class is enabled.
func (c *Call) Notify(name []byte, class config.KeyspaceEvents, event string) {
	if enabled := c.Config.NotifyKeyspaceEvents; enabled.Wants(class) && !c.worker.engine.hides(slots.ForKey(name)) {
		c.worker.engine.Broker.PublishKeyspaceEvent(enabled, c.dbIndex, event, name)
	}
}

// opened is a key that a call may be changing.
type opened struct {
	db     int
	key    store.Key
	entry  store.Entry
	handle types.Collection // nil for what WriteObject opened
}

// maxOpened is how many of the keys opened last are remembered. A command that
// opens more, such as LMPOP, changes only the last.
const maxOpened = 8

func (c *Call) noteOpened(name []byte, e store.Entry, handle types.Collection) {
	c.opened = append(c.opened, opened{})
	o := &c.opened[len(c.opened)-1]
	o.db, o.key, o.entry, o.handle = c.dbIndex, c.key(name), e, handle
}

func (c *Call) findOpened(name []byte) *opened {
	for i := len(c.opened) - 1; i >= max(0, len(c.opened)-maxOpened); i-- {
		if o := &c.opened[i]; o.db == c.dbIndex && bytes.Equal(o.key.Name, name) {
			return o
		}
	}
	return nil
}

// close forgets that a key was opened, before it is changed in another way.
func (c *Call) close(name []byte) {
	if o := c.findOpened(name); o != nil {
		o.db = -1
	}
}

// commit counts a change, and stores the key's collection if it was opened.
func (c *Call) commit(name []byte) (emptied bool) {
	c.changed = true
	c.worker.changes++
	o := c.findOpened(name)
	switch {
	case o == nil:
	case o.handle == nil:
		c.worker.store.Recount(o.entry, o.entry.Object())
	case o.handle.Len() > 0:
		if !o.entry.Exists() {
			c.signal(o.key)
		} else if c.worker.store.Recount(o.entry, o.handle.Object()) {
			break
		}
		o.entry = c.put(o.key, o.entry, o.handle.Value(), KeepExpiry)
	case o.entry.Exists():
		c.worker.store.Delete(c.DB(), o.entry)
		o.entry = store.Entry{}
		return true
	}
	return false
}
