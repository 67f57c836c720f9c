package engine

import (
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/hash"
	"github.com/slotd/slotd/node/internal/data/types/list"
	"github.com/slotd/slotd/node/internal/data/types/set"
	"github.com/slotd/slotd/node/internal/data/types/zset"
)

// A missing key reads as an empty collection, and one of another type gives
// ErrWrongType. What is opened for writing is changed in place, so every change
// must be followed by Call.Changed, even if the command goes on to fail. A
// key that is opened for writing twice gives the same handle.

// ReadList opens a list for reading.
func (c *Call) ReadList(name []byte) (*list.List, error) {
	return c.worker.handles.lists.load(c, c.Read(name), types.List)
}

// ReadHash opens a hash for reading, with its expired fields hidden.
func (c *Call) ReadHash(name []byte) (*hash.Hash, error) {
	h, err := c.worker.handles.hashes.load(c, c.Read(name), types.Hash)
	if err == nil && h.MayExpire() {
		c.expireForReading(name, h)
	}
	return h, err
}

// ReadSet opens a set for reading.
func (c *Call) ReadSet(name []byte) (*set.Set, error) {
	return c.worker.handles.sets.load(c, c.Read(name), types.Set)
}

// ReadSortedSet opens a sorted set for reading.
func (c *Call) ReadSortedSet(name []byte) (*zset.Set, error) {
	return c.worker.handles.sortedSets.load(c, c.Read(name), types.SortedSet)
}

// WriteList opens a list for writing.
func (c *Call) WriteList(name []byte) (*list.List, error) {
	return c.worker.handles.lists.open(c, name, types.List)
}

// WriteSet opens a set for writing.
func (c *Call) WriteSet(name []byte) (*set.Set, error) {
	return c.worker.handles.sets.open(c, name, types.Set)
}

// WriteSortedSet opens a sorted set for writing.
func (c *Call) WriteSortedSet(name []byte) (*zset.Set, error) {
	return c.worker.handles.sortedSets.open(c, name, types.SortedSet)
}

// List returns a handle on a value that belongs to no key or has been looked up already.
// The zero Value gives an empty one, whose Value can be given to Set.
func (c *Call) List(v types.Value) *list.List { return c.worker.handles.lists.lend(c, v) }

// Hash is List for a hash.
func (c *Call) Hash(v types.Value) *hash.Hash { return c.worker.handles.hashes.lend(c, v) }

// Members is List for a set.
func (c *Call) Members(v types.Value) *set.Set { return c.worker.handles.sets.lend(c, v) }

// SortedSet is List for a sorted set.
func (c *Call) SortedSet(v types.Value) *zset.Set { return c.worker.handles.sortedSets.lend(c, v) }

// Codecs returns new codecs for every data type.
func (c *Call) Codecs() *types.Codecs { return c.Engine().Types.Codecs(&c.Config.Limits) }

// PayloadCodecs lends codecs for making and parsing payloads, until the call ends.
func (c *Call) PayloadCodecs() *types.Codecs {
	h := &c.worker.handles
	if h.codecs == nil || h.codecs.Limits() != &c.Config.Limits {
		h.codecs = c.Codecs()
	}
	h.lent, h.codecsLent = true, true
	return h.codecs
}

// WriteObject returns an object to change in place, or nil if the key is missing, for
// a kind whose values are always objects. A new one is given to Set once it has content.
func (c *Call) WriteObject(name []byte, kind types.Kind) (types.Object, error) {
	e := c.Write(name)
	switch {
	case !e.Exists():
		return nil, nil
	case e.Kind() != kind:
		return nil, ErrWrongType
	case c.findOpened(name) == nil:
		c.DB().Preserve(e)
		c.noteOpened(name, e, nil)
	}
	return e.Object(), nil
}
