package testbed

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/redis/go-redis/v9"
)

// AwaitReplicasEqual waits until each replica holds what its primary holds.
// The test's writes must have ended.
func (c *Cluster) AwaitReplicasEqual() {
	c.t.Helper()
	c.Await("the replicas equal their primaries", func(ctx context.Context) error {
		shards, err := c.Nodes[0].Shards(ctx)
		if err != nil {
			return err
		}
		compared := 0
		for _, shard := range shards {
			if err := shard.compare(ctx); err != nil {
				return err
			}
			compared += len(shard.Nodes())
		}
		if compared != len(c.Nodes) {
			return fmt.Errorf("only %d of %d nodes are in a shard", compared, len(c.Nodes))
		}
		return nil
	})
}

func (s *Shard) compare(ctx context.Context) error {
	want, err := s.Primary.contents(ctx)
	if err != nil {
		return err
	}
	for _, replica := range s.Replicas {
		got, err := replica.contents(ctx)
		if err != nil {
			return err
		}
		for _, key := range slices.AppendSeq(slices.Collect(maps.Keys(want)), maps.Keys(got)) {
			if got[key] != want[key] {
				return fmt.Errorf("%s has %d bytes of %q that differ from the %d of %s", replica, len(got[key]), key, len(want[key]), s.Primary)
			}
		}
	}
	return nil
}

// contents returns every key with a text that is the same for equal values.
func (n *Node) contents(ctx context.Context) (map[string]string, error) {
	conn := n.Client.Conn()
	defer conn.Close()
	if err := conn.ReadOnly(ctx).Err(); err != nil {
		return nil, err
	}
	defer conn.ReadWrite(ctx) // the connection returns to the pool
	keys, err := conn.Keys(ctx, "*").Result()
	if err != nil {
		return nil, err
	}
	contents := map[string]string{}
	for _, key := range keys {
		if contents[key], err = describe(ctx, conn, key); err != nil {
			return nil, fmt.Errorf("%s: %q: %w", n, key, err)
		}
	}
	return contents, nil
}

func describe(ctx context.Context, conn *redis.Conn, key string) (string, error) {
	kind, err := conn.Type(ctx, key).Result()
	if err != nil {
		return "", err
	}
	var parts []string
	switch kind {
	case "string":
		value, err := conn.Get(ctx, key).Result()
		return kind + " " + value, err
	case "list":
		parts, err = conn.LRange(ctx, key, 0, -1).Result()
	case "set":
		parts, err = conn.SMembers(ctx, key).Result()
		slices.Sort(parts)
	default:
		err = fmt.Errorf("a %s cannot be compared", kind)
	}
	return fmt.Sprintf("%s %q", kind, parts), err
}
