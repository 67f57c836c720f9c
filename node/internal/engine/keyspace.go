package engine

import (
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/engine/eviction"
)

// KeepExpiry is given as an expiry time to leave the one that the key has.
const KeepExpiry = -1

// Read looks up a key whose value the command is to read. The entry, like
// every one from a Call, is good until the call next changes that key.
func (c *Call) Read(name []byte) store.Entry {
	e := c.Peek(name)
	if e.Exists() {
		c.touch(e)
	}
	return e
}

// Peek is Read for a command such as TTL, whose look does not count as a use of the key.
func (c *Call) Peek(name []byte) store.Entry {
	e := c.find(c.key(name))
	if e.Exists() {
		c.worker.stats.Hits++
	} else {
		c.worker.stats.Misses++
		c.Notify(name, config.NotifyKeyMiss, "keymiss")
	}
	return e
}

// Write looks up a key that the command may go on to change. Only the Call's
// methods may make the change.
func (c *Call) Write(name []byte) store.Entry {
	e := c.find(c.key(name))
	if e.Exists() {
		c.touch(e)
	}
	return e
}

// touch notes a use of a key.
func (c *Call) touch(e store.Entry) {
	switch {
	case c.Client.NoTouch && c.cmd.FullName() != "touch":
	case c.Config.MaxMemoryPolicy.LFU():
		e.SetAccess(eviction.AfterUse(c.Config, e.Access(), c.Now()))
	case !c.Config.MaxMemoryPolicy.LRM():
		e.SetAccess(eviction.AccessAt(c.Now()))
	}
}

// touchChanged notes a change of a key, which is the only use that an LRM policy counts.
func (c *Call) touchChanged(name []byte) {
	if e := c.DB().Find(c.key(name)); e.Exists() {
		e.SetAccess(eviction.AccessAt(c.Now()))
	}
}

// Exists reports whether a key is there, and leaves no trace of having asked.
func (c *Call) Exists(key store.Key) bool {
	e := c.DB().Find(key)
	return e.Exists() && !c.expired(e)
}

// ReadString is Read for a string.
func (c *Call) ReadString(name []byte) (value []byte, exists bool, err error) {
	return stringOf(c.Read(name))
}

// WriteString is Write for a string.
func (c *Call) WriteString(name []byte) (value []byte, exists bool, err error) {
	return stringOf(c.Write(name))
}

func stringOf(e store.Entry) (value []byte, exists bool, err error) {
	switch {
	case !e.Exists():
		return nil, false, nil
	case e.Kind() != types.String:
		return nil, true, ErrWrongType
	}
	return e.Bytes(), true, nil
}

// SetString is Set for a string.
func (c *Call) SetString(name, value []byte, expiresAt int64) store.Entry {
	key := c.key(name)
	e := c.find(key)
	if e.Exists() && (expiresAt == KeepExpiry || expiresAt == e.ExpiresAt()) && e.Overwrite(types.String, value) {
		c.touch(e)
		return e
	}
	return c.replace(key, e, types.Value{Bytes: value}, expiresAt)
}

// Set gives a key a value of any type in place of what it had. It copies the
// value's Bytes, and takes over its Object. expiresAt is in Unix milliseconds,
// store.NoExpiry or KeepExpiry.
func (c *Call) Set(name []byte, value types.Value, expiresAt int64) store.Entry {
	key := c.key(name)
	return c.replace(key, c.find(key), value, expiresAt)
}

// Update stores the changed value of a key whose entry Write has returned, and keeps its
// expiry. Before an Object is changed in place, the entry must be preserved in its database.
func (c *Call) Update(name []byte, e store.Entry, value types.Value) {
	c.put(c.key(name), e, value, KeepExpiry)
}

func (c *Call) replace(key store.Key, e store.Entry, value types.Value, expiresAt int64) store.Entry {
	if e.Exists() {
		c.touch(e)
	}
	c.close(key.Name)
	if c.replaced = true; value.Kind == types.Hash {
		c.noteFieldExpiries(key.Name, value)
	}
	return c.put(key, e, value, expiresAt)
}

// put writes to a key whose entry has been looked up.
func (c *Call) put(key store.Key, e store.Entry, value types.Value, expiresAt int64) store.Entry {
	w := c.worker
	if expiresAt > store.NoExpiry {
		c.noteExpiry(key.Name, expiresAt)
	}
	if e.Exists() {
		if expiresAt == KeepExpiry {
			expiresAt = e.ExpiresAt()
		}
		return w.store.Replace(c.DB(), e, value, expiresAt)
	}
	e = w.store.Insert(c.DB(), key, value, max(expiresAt, store.NoExpiry))
	e.SetAccess(eviction.InitialAccess(c.Config, c.Now()))
	c.Notify(key.Name, config.NotifyNew, "new")
	return e
}

// SetExpiry changes when a key, which exists, expires.
func (c *Call) SetExpiry(name []byte, expiresAt int64) {
	c.close(name)
	if expiresAt != store.NoExpiry {
		c.noteExpiry(name, expiresAt)
	}
	c.worker.store.SetExpiry(c.DB(), c.DB().Find(c.key(name)), expiresAt)
}

// MaxStringLength returns the length to which a command may grow a string. What
// the journal holds has been allowed once, perhaps under another setting.
func (c *Call) MaxStringLength() int64 {
	if c.Client.Replay {
		return maxValueBytes
	}
	return min(c.Config.ProtoMaxBulkLen, maxValueBytes)
}

// Resize cuts a string to a length or pads it with zeros, creating it if it is
// missing, and returns its bytes for the command to change in place. It may
// change only those between the offsets from and to, which a snapshot then keeps.
func (c *Call) Resize(name []byte, length, from, to int) []byte {
	key := c.key(name)
	e := c.find(key)
	if !e.Exists() {
		e = c.put(key, e, types.Value{}, store.NoExpiry)
	}
	return c.worker.store.Resize(c.DB(), e, length, from, to).Bytes()
}

// Delete removes a key, and reports whether it was there.
func (c *Call) Delete(name []byte) bool {
	key := c.key(name)
	c.close(name)
	e := c.find(key)
	if e.Exists() {
		c.replaced = true
		c.worker.store.Delete(c.DB(), e)
	}
	return e.Exists()
}
