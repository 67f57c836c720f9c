package engine

import (
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/types"
)

// smallFilterBytes is what a filter may take beyond maxmemory, as any other write might.
const smallFilterBytes = 64 << 10

// CheckFilterRoom keeps a few bytes of request from taking far more memory than
// is left. A Bloom filter has held bytes, and wants more.
func (c *Call) CheckFilterRoom(held, more int64) error {
	limit, policy := c.Config.MaxMemory, c.Config.MaxMemoryPolicy
	if limit == 0 || more <= smallFilterBytes || c.Client.Replay {
		return nil
	}
	// Only when every other key can be evicted is their room sure to be had.
	if policy == config.NoEviction || policy.Volatile() {
		held = c.Engine().UsedMemory()
	}
	if held+more > limit {
		return Error("OOM the Bloom filter would not fit within 'maxmemory'")
	}
	return nil
}

// CheckRoom is CheckFilterRoom for a new value, which may be of any kind.
func (c *Call) CheckRoom(v types.Value) error {
	if v.Kind != types.Bloom {
		return nil
	}
	return c.CheckFilterRoom(0, int64(v.Object.Size()))
}
