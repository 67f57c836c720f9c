package bloomcmd

import (
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/bloom"
	"github.com/slotd/slotd/node/internal/engine"
)

const (
	errNotFound = engine.Error("ERR not found")
	errExists   = engine.Error("ERR item exists")
)

// readFilter and writeFilter return the command's filter, or nil if its key is missing.
func readFilter(c *engine.Call) (*bloom.Filter, error) {
	e := c.Read(c.Arg(1))
	switch {
	case !e.Exists():
		return nil, nil
	case e.Kind() != bloom.Kind:
		return nil, engine.ErrWrongType
	}
	return e.Object().(*bloom.Filter), nil
}

func writeFilter(c *engine.Call) (*bloom.Filter, error) {
	object, err := c.WriteObject(c.Arg(1), bloom.Kind)
	f, _ := object.(*bloom.Filter)
	return f, err
}

// storeFilter gives a new filter to the command's key, if there is room for it.
func storeFilter(c *engine.Call, f *bloom.Filter) error {
	if err := c.CheckRoom(bloom.Kind, 0, int64(f.Size())); err != nil {
		return err
	}
	c.Set(c.Arg(1), types.Value{Kind: bloom.Kind, Object: f}, store.NoExpiry)
	changed(c)
	return nil
}

// changed publishes no keyspace event, as RedisBloom does not.
func changed(c *engine.Call) { c.Changed(c.Arg(1), config.NotifyGeneric, "") }
