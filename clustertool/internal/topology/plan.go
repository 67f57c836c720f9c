package topology

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/slotd/slotd/slots"
)

// Shard is a primary with its replicas and its slots.
type Shard struct {
	Primary  *Member
	Replicas []*Member
	Slots    slots.Range
}

// Plan lays out a new cluster.
type Plan []Shard

// NewPlan forms as many shards as can have the given number of replicas; nodes
// left over become further replicas. Two nodes of a shard share a zone, or
// without zones a host, only if that has more nodes than there are shards.
func NewPlan(nodes []*Member, replicas int) (Plan, error) {
	switch {
	case replicas < 0:
		return nil, fmt.Errorf("a shard cannot have %d replicas", replicas)
	case replicas >= len(nodes):
		return nil, fmt.Errorf("%s cannot hold a primary and %s", Count(len(nodes), "node"), Count(replicas, "replica"))
	case len(nodes) > slots.Count:
		return nil, fmt.Errorf("a cluster has at most %d nodes", slots.Count)
	}

	// Dealing each place's nodes out like cards spreads them evenly over the shards.
	groups := make([][]*Member, len(nodes)/(replicas+1))
	for i, node := range groupedByPlace(nodes) {
		groups[i%len(groups)] = append(groups[i%len(groups)], node)
	}

	plan := make(Plan, len(groups))
	primariesOn := map[string]int{}
	for i, group := range groups {
		primary := slices.MinFunc(group, func(a, b *Member) int { return primariesOn[a.Place()] - primariesOn[b.Place()] })
		primariesOn[primary.Place()]++
		plan[i] = Shard{
			Primary:  primary,
			Replicas: slices.DeleteFunc(group, func(m *Member) bool { return m == primary }),
			Slots:    slots.Range{First: boundary(i, len(groups)), Last: boundary(i+1, len(groups)) - 1},
		}
	}
	return plan, nil
}

// boundary returns the first slot of the i-th of n equal parts. Rounding to the
// nearest slot gives the ranges that redis-cli gives.
func boundary(i, n int) slots.Slot {
	return slots.Slot((i*slots.Count + n/2) / n)
}

// groupedByPlace keeps the given order among zones, among their hosts, and within each host.
func groupedByPlace(nodes []*Member) []*Member {
	firstSeen := map[string]int{}
	for i, node := range slices.Backward(nodes) {
		firstSeen[node.Place()], firstSeen[node.Host] = i, i
	}
	return slices.SortedStableFunc(slices.Values(nodes), func(a, b *Member) int {
		return cmp.Or(firstSeen[a.Place()]-firstSeen[b.Place()], firstSeen[a.Host]-firstSeen[b.Host])
	})
}

// Nodes returns the primaries and then the replicas.
func (p Plan) Nodes() []*Member {
	var primaries, replicas []*Member
	for _, shard := range p {
		primaries = append(primaries, shard.Primary)
		replicas = append(replicas, shard.Replicas...)
	}
	return append(primaries, replicas...)
}

// FillsSeats reports whether, with the given witnesses, other nodes than the primaries should and can vote.
func (p Plan) FillsSeats(witnesses ...*Member) bool {
	return NeedsSeats(len(p)) && Survey{}.CanFillSeats(append(p.Nodes(), witnesses...))
}

// Warnings lists the failures that the planned cluster would not survive.
func (p Plan) Warnings(witnesses ...*Member) []string {
	var warnings []string
	switch {
	case !NeedsSeats(len(p)) || len(p[0].Replicas) == 0:
	case !p.FillsSeats(witnesses...):
		warnings = append(warnings, "with fewer than three primaries, no majority is left to replace one that fails")
	case len(p.Nodes())+len(witnesses) < fullSeats:
		warnings = append(warnings, "two nodes alone cannot fail over: add a third, which needs no data if it is a --witness")
	}
	for _, shard := range p {
		warnings = append(warnings, sharedHosts(shard.Primary, shard.Replicas)...)
	}
	return warnings
}

func sharedHosts(primary *Member, replicas []*Member) []string {
	var warnings []string
	for _, replica := range replicas {
		if replica.Host == primary.Host {
			warnings = append(warnings, fmt.Sprintf("%s and its replica %s are on the same host", primary.Addr(), replica.Addr()))
		}
	}
	return warnings
}

// Count returns "1 slot" or "2 slots".
func Count(n int, noun string) string {
	switch {
	case n == 1:
		return "1 " + noun
	case strings.HasSuffix(noun, "ary"):
		return fmt.Sprintf("%d %sies", n, strings.TrimSuffix(noun, "y"))
	case strings.HasSuffix(noun, "ss"):
		return fmt.Sprintf("%d %ses", n, noun)
	default:
		return fmt.Sprintf("%d %ss", n, noun)
	}
}
