package engine

import (
	"bytes"

	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/data/types"
)

// Changed reports that the command has finished changing a key. It stores the
// collection that was opened for the key, or deletes the key if that is empty.
// It has the command journaled, and tells the key observer, which publishes the
// event unless that is "".
func (c *Call) Changed(name []byte, class config.KeyspaceEvents, event string) {
	if emptied := c.commit(name); c.observed() {
		c.observeKey(&KeyChange{
			DB: c.dbIndex, Key: c.key(name), Cause: c.commandCause(), replaced: c.replaced, emptied: emptied, class: class, event: event,
		})
	}
}

// ChangedQuietly is Changed without the event, for a change that WATCH
// overlooks, such as one to a stream's consumer groups.
func (c *Call) ChangedQuietly(name []byte) {
	if c.commit(name); c.observed() {
		c.observeKey(&KeyChange{DB: c.dbIndex, Key: c.key(name), Cause: c.commandCause(), replaced: c.replaced, quiet: true})
	}
}

// drop deletes a key on the node's own account, and journals that.
func (c *Call) drop(e store.Entry, cause Cause) {
	c.worker.journalOwnChange(c.dbIndex, "DEL", e.Name())
	c.dropUnjournaled(e, cause)
}

func (c *Call) dropUnjournaled(e store.Entry, cause Cause) {
	if c.observed() {
		c.observeKey(&KeyChange{DB: c.dbIndex, Key: e.Key(), Cause: cause, dropped: true})
	}
	c.worker.store.Delete(c.DB(), e)
	c.worker.changes++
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
	if c.straddle != nil {
		c.straddle.changed = append(c.straddle.changed, dbKey{c.dbIndex, string(name)})
	}
	o := c.findOpened(name)
	switch {
	case o == nil:
	case o.handle == nil:
		c.worker.store.Recount(o.entry, o.entry.Object())
	case o.handle.Len() > 0:
		c.storeOpened(o)
	case o.entry.Exists():
		c.worker.store.Delete(c.DB(), o.entry)
		o.entry = store.Entry{}
		return true
	}
	if c.Config.MaxMemoryPolicy.LRM() {
		c.touchChanged(name)
	}
	return false
}

func (c *Call) storeOpened(o *opened) {
	s := c.worker.store
	if !o.entry.Exists() {
		c.replaced = true
	} else if object := o.handle.Object(); object != nil {
		if !o.entry.HasExpiringFields() && s.Recount(o.entry, object) {
			return
		}
	} else if e, fits := s.Refit(o.entry, o.handle.Bytes()); fits {
		o.entry = e
		return
	}
	o.entry = c.put(o.key, o.entry, o.handle.Value(), KeepExpiry)
	c.loadForWriting(o.handle, o.entry) // the block that it showed may have been freed
}
