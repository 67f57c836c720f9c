package bloomcmd

import (
	"github.com/slotd/slotd/node/internal/command"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/store"
	"github.com/slotd/slotd/node/internal/types"
	"github.com/slotd/slotd/node/internal/types/bloom"
)

const (
	errNotFound = command.Error("ERR not found")
	errExists   = command.Error("ERR item exists")
	errNoRoom   = command.Error("OOM the Bloom filter would not fit within 'maxmemory'")

	// smallBytes is what a filter may take beyond maxmemory, as any other write might.
	smallBytes = 64 << 10
)

// readFilter and writeFilter return the command's filter, or nil if its key is missing.
func readFilter(c *command.Call) (*bloom.Filter, error) {
	e := c.Read(c.Arg(1))
	switch {
	case !e.Exists():
		return nil, nil
	case e.Kind() != types.Bloom:
		return nil, command.ErrWrongType
	}
	return e.Value().Object.(*bloom.Filter), nil
}

func writeFilter(c *command.Call) (*bloom.Filter, error) {
	object, err := c.WriteObject(c.Arg(1), types.Bloom)
	f, _ := object.(*bloom.Filter)
	return f, err
}

// keep gives a new filter to the command's key, if there is room for it.
func keep(c *command.Call, f *bloom.Filter) error {
	if err := checkRoom(c, 0, int64(f.Size())); err != nil {
		return err
	}
	c.Set(c.Arg(1), types.Value{Kind: types.Bloom, Object: f}, store.NoExpiry)
	changed(c)
	return nil
}

// changed publishes no keyspace event, as RedisBloom does not.
func changed(c *command.Call) { c.Changed(c.Arg(1), config.NotifyGeneric, "") }

// checkRoom keeps a few bytes of request from taking far more memory than is
// left. The filter has held bytes, and wants more.
func checkRoom(c *command.Call, held, more int64) error {
	limit, policy := c.Config.MaxMemory, c.Config.MaxMemoryPolicy
	if limit == 0 || more <= smallBytes || c.Client.Replay {
		return nil
	}
	// Only when every other key can be evicted is their room sure to be had.
	if policy == config.NoEviction || policy.Volatile() {
		held = c.Engine().UsedMemory()
	}
	if held+more > limit {
		return errNoRoom
	}
	return nil
}
