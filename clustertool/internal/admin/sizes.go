package admin

import (
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/redis/go-redis/v9"

	"github.com/slotd/slotd/clustertool/internal/topology"
	"github.com/slotd/slotd/slots"
)

const (
	slotsPerRequest    = 256
	sampledKeysPerSlot = 16
)

// database is one database of a node.
type database struct {
	client *redis.Client
	number int
}

// databasesOf returns a node's databases that have keys, and always the first.
func databasesOf(ctx context.Context, client *redis.Client) ([]database, error) {
	text, err := client.Info(ctx, "keyspace").Result()
	if err != nil {
		return nil, explain(client.Options().Addr, err)
	}
	all := []database{{client, 0}}
	for _, number := range ParseInfo(text).Databases() {
		if number != 0 {
			all = append(all, database{client, number})
		}
	}
	return all, nil
}

// pipelined leaves the connection in database 0, where its other users expect it.
func (d database) pipelined(ctx context.Context, queue func(redis.Pipeliner)) error {
	pipe := d.client.Pipeline()
	if d.number != 0 {
		pipe.Select(ctx, d.number)
	}
	if queue(pipe); d.number != 0 {
		pipe.Select(ctx, 0)
	}
	if _, err := pipe.Exec(ctx); err != nil {
		return explain(d.client.Options().Addr, err)
	}
	return nil
}

// countKeys returns how many keys the node has in each slot of set that has any.
func countKeys(ctx context.Context, client *redis.Client, set slots.Set) (map[slots.Slot]int64, error) {
	counts := map[slots.Slot]int64{}
	dbs, err := databasesOf(ctx, client)
	for i := 0; i < len(dbs) && err == nil; i++ {
		err = dbs[i].addCounts(ctx, counts, set)
	}
	return counts, err
}

func (d database) addCounts(ctx context.Context, counts map[slots.Slot]int64, set slots.Set) error {
	for batch := range slices.Chunk(slices.Collect(set.All()), slotsPerRequest) {
		replies := make([]*redis.IntCmd, len(batch))
		if err := d.pipelined(ctx, func(pipe redis.Pipeliner) {
			for i, slot := range batch {
				replies[i] = pipe.ClusterCountKeysInSlot(ctx, int(slot))
			}
		}); err != nil {
			return err
		}
		for i, slot := range batch {
			if replies[i].Val() > 0 {
				counts[slot] += replies[i].Val()
			}
		}
	}
	return nil
}

// listKeys returns up to limit keys of each slot.
func (d database) listKeys(ctx context.Context, batch []slots.Slot, limit int) ([][]string, error) {
	replies := make([]*redis.StringSliceCmd, len(batch))
	if err := d.pipelined(ctx, func(pipe redis.Pipeliner) {
		for i, slot := range batch {
			replies[i] = pipe.ClusterGetKeysInSlot(ctx, int(slot), limit)
		}
	}); err != nil {
		return nil, err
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
		dbs, err := databasesOf(ctx, a.connect(ctx, owner.Addr()))
		for i := 0; i < len(dbs) && err == nil; i++ {
			err = dbs[i].addBytes(ctx, &bytes, owner.Slots)
		}
		if err != nil {
			return nil, err
		}
	}
	return &bytes, nil
}

func (d database) addBytes(ctx context.Context, bytes *[slots.Count]int64, set slots.Set) error {
	counts := map[slots.Slot]int64{}
	if err := d.addCounts(ctx, counts, set); err != nil {
		return err
	}
	for batch := range slices.Chunk(slices.Sorted(maps.Keys(counts)), slotsPerRequest/4) {
		means, err := d.meanKeyBytes(ctx, batch)
		if err != nil {
			return err
		}
		for i, slot := range batch {
			bytes[slot] += means[i] * counts[slot]
		}
	}
	return nil
}

func (d database) meanKeyBytes(ctx context.Context, batch []slots.Slot) ([]int64, error) {
	samples, err := d.listKeys(ctx, batch, sampledKeysPerSlot)
	if err != nil {
		return nil, err
	}
	replies := make([][]*redis.IntCmd, len(batch))
	_ = d.pipelined(ctx, func(pipe redis.Pipeliner) { // each reply has its error
		for i, keys := range samples {
			for _, key := range keys {
				replies[i] = append(replies[i], pipe.MemoryUsage(ctx, key))
			}
		}
	})
	means := make([]int64, len(batch))
	for i, sizes := range replies {
		for _, size := range sizes {
			// A key may have expired, or have left an open slot, since it was listed.
			if err := size.Err(); err != nil && !errors.Is(err, redis.Nil) && !redis.HasErrorPrefix(err, "ASK ") {
				return nil, explain(d.client.Options().Addr, err)
			}
			means[i] += size.Val()
		}
		means[i] /= int64(max(1, len(sizes)))
	}
	return means, nil
}
