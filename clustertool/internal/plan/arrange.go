package plan

import (
	"cmp"
	"slices"

	"github.com/slotd/slotd/clustertool/internal/topology"
)

// shard is a group of wanted nodes, the primary first.
type shard struct {
	nodes []*Wanted
	owner *topology.Member // who has its slots now; nil for a new shard
}

// weight is the least that any node states, since each may become the primary.
func (s *shard) weight() float64 {
	var least float64
	for _, node := range s.nodes {
		if node.Weight > 0 && (least == 0 || node.Weight < least) {
			least = node.Weight
		}
	}
	return cmp.Or(least, 1)
}

// inZone counts the shard's nodes in a zone.
func (s *shard) inZone(zone string) (count int) {
	for _, node := range s.nodes {
		if node.Zone == zone {
			count++
		}
	}
	return count
}

// movable returns the index of the first node that may go to another shard.
func (s *shard) movable() int {
	if s.owner != nil {
		return 1
	}
	return 0
}

// arrange puts the nodes into count shards whose sizes differ by at most one.
func arrange(view topology.View, wanted []*Wanted, count int) []*shard {
	shards := keptShards(view, wanted, count)
	for len(shards) < count {
		shards = append(shards, &shard{})
	}
	for _, node := range wanted {
		if slices.ContainsFunc(shards, func(s *shard) bool { return slices.Contains(s.nodes, node) }) {
			continue
		}
		home := slices.MinFunc(shards, func(a, b *shard) int {
			return cmp.Or(len(a.nodes)-len(b.nodes), a.inZone(node.Zone)-b.inZone(node.Zone))
		})
		home.nodes = append(home.nodes, node)
	}
	for again := true; again; {
		again = false
		for _, a := range shards {
			for _, b := range shards {
				again = a != b && spread(a, b) || again
			}
		}
	}
	choosePrimaries(shards)
	return shards
}

// keptShards returns up to count of the present shards, each with as many of its
// wanted nodes as it has room for.
func keptShards(view topology.View, wanted []*Wanted, count int) []*shard {
	var shards []*shard
	for _, owner := range view.Owners() {
		s := &shard{owner: owner}
		for _, node := range wanted {
			if node.ID == owner.ID {
				s.nodes = slices.Insert(s.nodes, 0, node)
			} else if node.PrimaryID == owner.ID {
				s.nodes = append(s.nodes, node)
			}
		}
		if len(s.nodes) > 0 {
			shards = append(shards, s)
		}
	}
	slices.SortStableFunc(shards, func(a, b *shard) int { return b.owner.Slots.Len() - a.owner.Slots.Len() })
	shards = shards[:min(count, len(shards))]

	size, larger := len(wanted)/count, len(wanted)%count
	for _, s := range shards {
		room := size
		if len(s.nodes) > size && larger > 0 {
			room++
			larger--
		}
		s.nodes = s.nodes[:min(room, len(s.nodes))]
	}
	return shards
}

// spread swaps a node of a with one of b, if fewer pairs of nodes then share
// both a shard and a zone.
func spread(a, b *shard) bool {
	for i := len(a.nodes) - 1; i >= a.movable(); i-- {
		for j := len(b.nodes) - 1; j >= b.movable(); j-- {
			x, y := a.nodes[i].Zone, b.nodes[j].Zone
			if x != y && a.inZone(y)+b.inZone(x) < a.inZone(x)-1+b.inZone(y)-1 {
				a.nodes[i], b.nodes[j] = b.nodes[j], a.nodes[i]
				return true
			}
		}
	}
	return false
}

// choosePrimaries heads each new shard with a node that is an empty primary
// already, in the zone with the fewest primaries.
func choosePrimaries(shards []*shard) {
	primariesIn := map[string]int{}
	for _, s := range shards { // the kept ones come first
		if s.owner == nil {
			slices.SortStableFunc(s.nodes, func(a, b *Wanted) int {
				return cmp.Or(min(1, len(a.PrimaryID))-min(1, len(b.PrimaryID)), primariesIn[a.Zone]-primariesIn[b.Zone])
			})
		}
		primariesIn[s.nodes[0].Zone]++
	}
}
