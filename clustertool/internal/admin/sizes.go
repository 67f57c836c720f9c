package admin

import (
	"context"
	"errors"
	"slices"

	"github.com/redis/go-redis/v9"

	"github.com/slotd/slotd/clustertool/internal/topology"
	"github.com/slotd/slotd/slots"
)

const (
	slotsPerRequest    = 256
	sampledKeysPerSlot = 16
)

// countKeys returns how many keys the node has in each slot of set that has any.
func countKeys(ctx context.Context, client *redis.Client, set slots.Set) (map[slots.Slot]int64, error) {
	counts := map[slots.Slot]int64{}
	for batch := range slices.Chunk(slices.Collect(set.All()), slotsPerRequest) {
		pipe := client.Pipeline()
		replies := make([]*redis.IntCmd, len(batch))
		for i, slot := range batch {
			replies[i] = pipe.ClusterCountKeysInSlot(ctx, int(slot))
		}
		if _, err := pipe.Exec(ctx); err != nil {
			return nil, explain(client.Options().Addr, err)
		}
		for i, slot := range batch {
			if replies[i].Val() > 0 {
				counts[slot] = replies[i].Val()
			}
		}
	}
	return counts, nil
}

// listKeys returns up to limit keys of each slot.
func listKeys(ctx context.Context, client *redis.Client, batch []slots.Slot, limit int) ([][]string, error) {
	pipe := client.Pipeline()
	replies := make([]*redis.StringSliceCmd, len(batch))
	for i, slot := range batch {
		replies[i] = pipe.ClusterGetKeysInSlot(ctx, int(slot), limit)
	}
	if _, err := pipe.Exec(ctx); err != nil {
		return nil, explain(client.Options().Addr, err)
	}
	keys := make([][]string, len(batch))
	for i, reply := range replies {
		keys[i] = reply.Val()
	}
	return keys, nil
}

// Holders returns, for each slot of set with keys, the primary that has the most.
func (a Admin) Holders(ctx context.Context, primaries []*topology.Member, set slots.Set) (map[slots.Slot]*topology.Member, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	holders, most := map[slots.Slot]*topology.Member{}, map[slots.Slot]int64{}
	for _, primary := range primaries {
		counts, err := countKeys(ctx, a.connect(ctx, primary.Addr()), set)
		if err != nil {
			return nil, err
		}
		for slot, count := range counts {
			if count > most[slot] {
				holders[slot], most[slot] = primary, count
			}
		}
	}
	return holders, nil
}

// SlotBytes estimates the memory of each slot from a sample of its keys.
func (a Admin) SlotBytes(ctx context.Context, owners []*topology.Member) (*[slots.Count]int64, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var bytes [slots.Count]int64
	for _, owner := range owners {
		client := a.connect(ctx, owner.Addr())
		counts, err := countKeys(ctx, client, owner.Slots)
		if err != nil {
			return nil, err
		}
		filled := slices.DeleteFunc(slices.Collect(owner.Slots.All()), func(slot slots.Slot) bool { return counts[slot] == 0 })
		for batch := range slices.Chunk(filled, slotsPerRequest/4) {
			means, err := meanKeyBytes(ctx, client, batch)
			if err != nil {
				return nil, err
			}
			for i, slot := range batch {
				bytes[slot] = means[i] * counts[slot]
			}
		}
	}
	return &bytes, nil
}

func meanKeyBytes(ctx context.Context, client *redis.Client, batch []slots.Slot) ([]int64, error) {
	samples, err := listKeys(ctx, client, batch, sampledKeysPerSlot)
	if err != nil {
		return nil, err
	}
	pipe := client.Pipeline()
	replies := make([][]*redis.IntCmd, len(batch))
	for i, keys := range samples {
		for _, key := range keys {
			replies[i] = append(replies[i], pipe.MemoryUsage(ctx, key))
		}
	}
	_, _ = pipe.Exec(ctx) // each reply has its error
	means := make([]int64, len(batch))
	for i, sizes := range replies {
		for _, size := range sizes {
			// A key may have expired, or have left an open slot, since it was listed.
			if err := size.Err(); err != nil && !errors.Is(err, redis.Nil) && !redis.HasErrorPrefix(err, "ASK ") {
				return nil, explain(client.Options().Addr, err)
			}
			means[i] += size.Val()
		}
		means[i] /= int64(max(1, len(sizes)))
	}
	return means, nil
}
