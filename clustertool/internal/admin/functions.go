package admin

import (
	"context"
	"fmt"

	"github.com/redis/go-redis/v9"

	"github.com/slotd/slotd/clustertool/internal/topology"
)

// shareFunctions gives a primary that has no function libraries those of
// another node. A cluster does not spread them by itself.
func (c *Change) shareFunctions(ctx context.Context, from, to *topology.Member) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	source, target := c.connect(ctx, from.Addr()), c.connect(ctx, to.Addr())
	offered, err := source.Do(ctx, "FUNCTION", "LIST").Slice()
	if err != nil || len(offered) == 0 {
		return functionsError(from, err)
	}
	own, err := target.Do(ctx, "FUNCTION", "LIST").Slice()
	if err != nil || len(own) > 0 {
		return functionsError(to, err)
	}
	payload, err := source.FunctionDump(ctx).Result()
	if err != nil {
		return functionsError(from, err)
	}
	c.Display.Printf("  copying the functions of %s to %s", from.Addr(), to.Addr())
	// In quorum mode, a node that has just joined may not take writes yet.
	return c.Await(ctx, func() error {
		return functionsError(to, target.Do(ctx, "FUNCTION", "RESTORE", payload, "REPLACE").Err())
	})
}

func functionsError(node *topology.Member, err error) error {
	if err == nil || redis.HasErrorPrefix(err, "unknown command") { // Redis 6 has none
		return nil
	}
	return fmt.Errorf("copying functions: %w", explain(node.Addr(), err))
}

// addPrimary joins a new primary, and gives it the functions of one that has slots.
func (c *Change) addPrimary(ctx context.Context, node *topology.Member) error {
	if err := c.join(ctx, node); err != nil {
		return err
	}
	if report := c.Report(ctx, node.Addr()); report.Err == nil && report.View.Myself().Witness {
		return nil
	}
	for _, m := range c.roster {
		if m.ID != node.ID && !m.Slots.IsEmpty() {
			return c.shareFunctions(ctx, m, node)
		}
	}
	return nil
}
