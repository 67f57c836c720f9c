package engine

import (
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/types"
)

// smallGrowthBytes is what a sparse value may take beyond maxmemory, as any other write might.
const smallGrowthBytes = 64 << 10

// CheckRoom keeps a few bytes of request from taking far more memory than is left,
// as a value of a Sparse type can. The key holds held bytes, and wants more.
func (c *Call) CheckRoom(kind types.Kind, held, more int64) error {
	limit, policy := c.Config.MaxMemory, c.Config.MaxMemoryPolicy
	if limit == 0 || more <= smallGrowthBytes || c.Client.Replay {
		return nil
	}
	d, err := c.Engine().Types.Of(kind)
	if err != nil || !d.Sparse {
		return err
	}
	// Only when every other key can be evicted is their room sure to be had.
	if policy == config.NoEviction || policy.Volatile() {
		held = c.Engine().UsedMemory()
	}
	if held+more > limit {
		return Errorf("OOM the %s would not fit within 'maxmemory'", d.Noun)
	}
	return nil
}
