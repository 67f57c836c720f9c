package testbed

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/slotd/slotd/slots"
)

// Shard is a primary that owns slots, and its replicas.
type Shard struct {
	Primary  *Node
	Replicas []*Node
	Slots    slots.Set
}

// Nodes returns the primary and then the replicas.
func (s *Shard) Nodes() []*Node { return append([]*Node{s.Primary}, s.Replicas...) }

// member is a line of CLUSTER NODES.
type member struct {
	id, addr, primary string
	flags, slots      []string
}

func (n *Node) members(ctx context.Context) (members []member, _ error) {
	text, err := n.Client.ClusterNodes(ctx).Result()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", n, err)
	}
	for line := range strings.Lines(text) {
		fields := strings.Fields(line)
		if len(fields) < 8 {
			return nil, fmt.Errorf("%s: CLUSTER NODES has the line %q", n, line)
		}
		addr, _, _ := strings.Cut(fields[1], "@")
		flags := slices.DeleteFunc(strings.Split(fields[2], ","), func(flag string) bool { return flag == "myself" })
		members = append(members, member{id: fields[0], addr: addr, flags: flags, primary: fields[3], slots: fields[8:]})
	}
	slices.SortFunc(members, func(a, b member) int { return strings.Compare(a.id, b.id) })
	return members, nil
}

// Shards returns the shards as this node sees them, in the order of their first slots.
func (n *Node) Shards(ctx context.Context) (shards []*Shard, _ error) {
	members, err := n.members(ctx)
	for _, primary := range members {
		if len(primary.slots) == 0 {
			continue
		}
		shard := &Shard{Primary: n.cluster.NodeAt(primary.addr)}
		for _, text := range primary.slots {
			if run, err := slots.ParseRange(text); err == nil { // the others are open slots
				shard.Slots.AddRange(run)
			}
		}
		for _, m := range members {
			if m.primary == primary.id {
				shard.Replicas = append(shard.Replicas, n.cluster.NodeAt(m.addr))
			}
		}
		if !shard.Slots.IsEmpty() {
			shards = append(shards, shard)
		}
	}
	slices.SortFunc(shards, func(a, b *Shard) int { return int(a.Slots.Ranges()[0].First) - int(b.Slots.Ranges()[0].First) })
	return shards, err
}

// AwaitHealed waits until every node is ready and serves, and all list the same
// healthy members and no others. It returns their shards.
func (c *Cluster) AwaitHealed() (shards []*Shard) {
	c.t.Helper()
	c.Await("the cluster is whole", func(ctx context.Context) (err error) {
		if err = c.whole(ctx); err == nil {
			shards, err = c.Nodes[0].Shards(ctx)
		}
		return err
	})
	return shards
}

func (c *Cluster) whole(ctx context.Context) error {
	var agreed string
	for _, n := range c.Nodes {
		members, err := n.members(ctx)
		if err != nil {
			return err
		}
		view := fmt.Sprint(members)
		switch {
		case len(members) != len(c.Nodes) || strings.Contains(view, " fail"):
			return fmt.Errorf("%s sees %s", n, view)
		case agreed != "" && view != agreed:
			return fmt.Errorf("%s sees %s, and %s sees %s", c.Nodes[0], agreed, n, view)
		}
		agreed = view
		info, err := n.Client.ClusterInfo(ctx).Result()
		if err == nil && !strings.Contains(info, "cluster_state:ok") {
			err = fmt.Errorf("%s says that the cluster is down", n)
		}
		if err := errors.Join(err, n.Ready(ctx)); err != nil {
			return err
		}
	}
	return nil
}
