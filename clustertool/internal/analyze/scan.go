package analyze

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/redis/go-redis/v9"

	"github.com/slotd/slotd/clustertool/internal/admin"
	"github.com/slotd/slotd/clustertool/internal/progress"
	"github.com/slotd/slotd/clustertool/internal/topology"
	"github.com/slotd/slotd/slots"
)

const keysPerScan = 256

// Source is a node from which some slots are read.
type Source struct {
	Addr    string
	Slots   slots.Set
	Replica bool
	Keys    int64
}

// Sources chooses a replica that is in step for each shard, or else its primary. A server that is in no cluster is its own source.
func Sources(ctx context.Context, a admin.Admin, addr string) (sources []Source, notes []string, err error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	if text, err := a.Client(ctx, addr).Info(ctx, "cluster").Result(); err == nil && admin.ParseInfo(text)["cluster_enabled"] == "0" {
		return []Source{{Addr: addr, Slots: slots.SetOf(slots.Range{Last: slots.Count - 1})}}, nil, nil
	}
	survey, err := a.Survey(ctx, addr)
	if err != nil {
		return nil, nil, err
	}
	alone := 0
	for _, primary := range survey.View.Owners() {
		replicas, node := survey.View.ReplicasOf(primary), primary
		if i := slices.IndexFunc(replicas, func(m *topology.Member) bool { return survey.Reports[m.ID].LinkUp }); i >= 0 {
			node = replicas[i]
		} else if alone++; survey.Reports[primary.ID].Err != nil {
			return nil, nil, fmt.Errorf("slots %s cannot be read: %w", topology.Abridge(&primary.Slots), survey.Reports[primary.ID].Err)
		}
		sources = append(sources, Source{node.Addr(), primary.Slots, node != primary, survey.Reports[node.ID].Keys})
	}
	if alone > 0 {
		notes = append(notes, fmt.Sprintf("The primary was read for %s without a replica in step.", topology.Count(alone, "shard")))
	}
	if unowned := survey.View.Unowned(); !unowned.IsEmpty() {
		notes = append(notes, fmt.Sprintf("No primary owns slots %s, so they were not read.", topology.Abridge(&unowned)))
	}
	return sources, notes, nil
}

// Scan adds the keys of every database of the sources to a tally. It does not count as a use of a key.
func Scan(ctx context.Context, a admin.Admin, sources []Source, tally *Tally, meter *progress.Meter) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	admin.Each(sources, func(_ int, source Source) {
		if err := source.scan(ctx, a, tally, meter); redis.HasErrorPrefix(err, "MOVED") || redis.HasErrorPrefix(err, "ASK") {
			cancel(fmt.Errorf("slots have left %s while it was read: run this again once they have moved", source.Addr))
		} else if err != nil {
			cancel(admin.Explain(source.Addr, err))
		}
	})
	return context.Cause(ctx)
}

func (s Source) scan(ctx context.Context, a admin.Admin, tally *Tally, meter *progress.Meter) error {
	conn := a.Client(ctx, s.Addr).Conn()
	defer conn.Close()
	if s.Replica {
		if err := conn.ReadOnly(ctx).Err(); err != nil {
			return err
		}
	}
	keyspace, err := conn.Info(ctx, "keyspace").Result()
	if err != nil {
		return err
	}
	var databases []int
	for name := range admin.ParseInfo(keyspace) {
		if number, err := strconv.Atoi(strings.TrimPrefix(name, "db")); err == nil {
			databases = append(databases, number)
		}
	}
	slices.Sort(databases)
	for _, database := range databases {
		if database != 0 {
			if err := conn.Select(ctx, database).Err(); err != nil {
				return err
			}
		}
		for cursor, more := uint64(0), true; more; more = cursor != 0 {
			var names []string
			if names, cursor, err = conn.Scan(ctx, cursor, "", keysPerScan).Result(); err != nil {
				return err
			}
			// A node may hold keys of slots that are still arriving, or have just left.
			names = slices.DeleteFunc(names, func(name string) bool { return !s.Slots.Has(slots.ForKey([]byte(name))) })
			if err := measure(ctx, conn, database, names, tally, meter); err != nil {
				return err
			}
		}
	}
	return nil
}

func measure(ctx context.Context, conn *redis.Conn, database int, names []string, tally *Tally, meter *progress.Meter) error {
	pipe := conn.Pipeline()
	types, sizes, lives := make([]*redis.StatusCmd, len(names)), make([]*redis.IntCmd, len(names)), make([]*redis.Cmd, len(names))
	for i, name := range names {
		types[i], sizes[i], lives[i] = pipe.Type(ctx, name), pipe.MemoryUsage(ctx, name), pipe.Do(ctx, "PTTL", name)
	}
	_, _ = pipe.Exec(ctx) // each command has its own error
	var keys, bytes int64
	for i, name := range names {
		const noExpiry, missing = -1, -2
		life, err := lives[i].Int64()
		if errors.Is(sizes[i].Err(), redis.Nil) || life == missing || types[i].Val() == "none" {
			continue // it has gone since it was listed
		} else if err := cmp.Or(types[i].Err(), sizes[i].Err(), err); err != nil {
			return err
		}
		tally.Add(Key{database, name, types[i].Val(), sizes[i].Val(), life != noExpiry})
		keys, bytes = keys+1, bytes+sizes[i].Val()
	}
	meter.Add(keys, bytes)
	return nil
}
