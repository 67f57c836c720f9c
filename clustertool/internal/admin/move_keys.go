package admin

import (
	"context"
	"fmt"
	"slices"

	"github.com/redis/go-redis/v9"

	"github.com/slotd/slotd/clustertool/internal/plan"
	"github.com/slotd/slotd/clustertool/internal/progress"
	"github.com/slotd/slotd/clustertool/internal/topology"
	"github.com/slotd/slotd/slots"
)

// Multi-key commands on an open slot can get TRYAGAIN, so slots are opened
// together only while they hold few keys.
const (
	maxOpenSlots   = 64
	maxOpenKeys    = 1000
	keysPerMigrate = 100
)

func sum(counts map[slots.Slot]int64) (total int64) {
	for _, count := range counts {
		total += count
	}
	return total
}

func openTogether(set slots.Set, counts map[slots.Slot]int64) (batches [][]slots.Slot) {
	var keys int64
	for slot := range set.All() {
		if keys += counts[slot]; len(batches) == 0 || len(batches[len(batches)-1]) == maxOpenSlots || keys > maxOpenKeys {
			batches, keys = append(batches, nil), counts[slot]
		}
		batches[len(batches)-1] = append(batches[len(batches)-1], slot)
	}
	return batches
}

// moveByKeys uses the classic protocol. Each request can be repeated, so it
// also finishes a move that stopped anywhere.
func (c *Change) moveByKeys(ctx context.Context, step plan.Step) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	source := c.connect(ctx, step.Node.Addr()).WithTimeout(c.Timeout + requestTimeout)
	target := c.connect(ctx, step.Target.Addr()).WithTimeout(c.Timeout)
	counts, err := countKeys(ctx, source, step.Slots)
	if err != nil {
		return err
	}
	meter := c.Display.Start(sum(counts))
	defer meter.Stop()

	for _, batch := range openTogether(step.Slots, counts) {
		if err := setSlots(ctx, target, batch, "IMPORTING", step.Node.ID); err != nil {
			return err
		}
		if err := setSlots(ctx, source, batch, "MIGRATING", step.Target.ID); err != nil {
			return err
		}
		// Of a key that both have, clients see the source's.
		if err := c.sendKeys(ctx, source, batch, step.Target, meter, "REPLACE"); err != nil {
			return err
		}
		// The target first: the other order leaves the slots without an owner in between.
		if err := setSlots(ctx, target, batch, "NODE", step.Target.ID); err != nil {
			return err
		}
		if err := setSlots(ctx, source, batch, "NODE", step.Target.ID); err != nil {
			// A source that hears of the loss of its last slot turns into a replica.
			if report := c.Report(ctx, step.Node.Addr()); report.Err != nil || !report.View.Myself().IsReplica() {
				return err
			}
		}
	}
	return nil
}

// closeSlots hands stray keys to the slots' owner. It overwrites nothing there.
func (c *Change) closeSlots(ctx context.Context, step plan.Step) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	node := c.connect(ctx, step.Node.Addr()).WithTimeout(c.Timeout + requestTimeout)
	meter := c.Display.Start(0)
	defer meter.Stop()
	for _, batch := range openTogether(step.Slots, nil) {
		if step.Node.ID != step.Target.ID {
			if err := c.sendKeys(ctx, node, batch, step.Target, meter); err != nil {
				return err
			}
		}
		if err := setSlots(ctx, node, batch, "STABLE"); err != nil {
			return err
		}
	}
	return nil
}

func setSlots(ctx context.Context, client *redis.Client, batch []slots.Slot, state ...any) error {
	pipe := client.Pipeline()
	for _, slot := range batch {
		pipe.Do(ctx, append([]any{"CLUSTER", "SETSLOT", int(slot)}, state...)...)
	}
	if _, err := pipe.Exec(ctx); err != nil {
		return fmt.Errorf("CLUSTER SETSLOT %s: %w", state[0], explain(client.Options().Addr, err))
	}
	return nil
}

// sendKeys empties the source's slots into target.
func (c *Change) sendKeys(ctx context.Context, source *redis.Client, batch []slots.Slot, target *topology.Member, meter *progress.Meter, options ...any) error {
	dbs, err := databasesOf(ctx, source)
	for i := 0; i < len(dbs) && err == nil; i++ {
		err = c.sendDatabase(ctx, dbs[i], batch, target, meter, options)
	}
	return err
}

func (c *Change) sendDatabase(ctx context.Context, source database, batch []slots.Slot, target *topology.Member, meter *progress.Meter, options []any) error {
	host, port := target.PeerEndpoint()
	migrate := append([]any{"MIGRATE", host, port, "", source.number, c.Timeout.Milliseconds()}, options...)
	if c.User != "" {
		migrate = append(migrate, "AUTH2", c.User, c.Password)
	} else if c.Password != "" {
		migrate = append(migrate, "AUTH", c.Password)
	}
	migrate = append(migrate, "KEYS")
	for {
		lists, err := source.listKeys(ctx, batch, keysPerMigrate)
		if err != nil {
			return err
		}
		var sent int64
		for _, keys := range slices.DeleteFunc(lists, func(keys []string) bool { return len(keys) == 0 }) {
			args := slices.Clone(migrate)
			for _, key := range keys {
				args = append(args, key)
			}
			if err := source.pipelined(ctx, func(pipe redis.Pipeliner) { pipe.Do(ctx, args...) }); err != nil {
				return fmt.Errorf("MIGRATE of slot %d: %w", slots.ForKey([]byte(keys[0])), err)
			}
			sent += int64(len(keys))
		}
		if sent == 0 {
			return nil
		}
		meter.Add(sent, 0)
	}
}
