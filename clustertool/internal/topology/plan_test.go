package topology

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/slotd/slotd/slots"
)

// nodesOn returns one node for each letter of hosts, on ports from 1.
func nodesOn(hosts string) []*Member {
	var nodes []*Member
	for i, host := range hosts {
		nodes = append(nodes, &Member{Host: string(host), Port: i + 1})
	}
	return nodes
}

func TestPlanLayouts(t *testing.T) {
	for _, c := range []struct {
		hosts    string
		replicas int
		want     string
		warnings int
	}{
		{"a", 0, "0-16383 a:1", 0},
		{"aaa", 0, "0-5460 a:1, 5461-10922 a:2, 10923-16383 a:3", 0},
		{"aaaaaa", 1, "0-5460 a:1 a:4, 5461-10922 a:2 a:5, 10923-16383 a:3 a:6", 3},
		{"abcabc", 1, "0-5460 a:1 b:5, 5461-10922 c:3 a:4, 10923-16383 b:2 c:6", 0},
		{"abcde", 1, "0-8191 a:1 c:3 e:5, 8192-16383 b:2 d:4", 1},
	} {
		plan, err := NewPlan(nodesOn(c.hosts), c.replicas)
		if err != nil {
			t.Fatal(err)
		}
		var shards []string
		for _, shard := range plan {
			text := fmt.Sprint(shard.Slots, " ", shard.Primary.Addr())
			for _, replica := range shard.Replicas {
				text += " " + replica.Addr()
			}
			shards = append(shards, text)
		}
		if got := strings.Join(shards, ", "); got != c.want || len(plan.Warnings()) != c.warnings {
			t.Errorf("%s: got %s with warnings %q, want %s with %d", c.hosts, got, plan.Warnings(), c.want, c.warnings)
		}
	}
}

func TestPlanRefusesImpossibleReplicaCounts(t *testing.T) {
	for _, replicas := range []int{-1, 3, 1<<63 - 1} {
		if _, err := NewPlan(nodesOn("abc"), replicas); err == nil {
			t.Errorf("three nodes were planned with %d replicas", replicas)
		}
	}
}

func TestPlanUsesEveryNodeAndSlotOnceAndSpreadsShards(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		hosts := rapid.StringMatching("[a-f]{1,40}").Draw(t, "hosts")
		replicas := rapid.IntRange(0, min(3, len(hosts)-1)).Draw(t, "replicas")
		plan, err := NewPlan(nodesOn(hosts), replicas)
		if err != nil {
			t.Fatal(err)
		}

		next, ports := 0, map[int]bool{}
		for _, shard := range plan {
			if share := slots.Count / len(plan); int(shard.Slots.First) != next || shard.Slots.Len() < share || shard.Slots.Len() > share+1 {
				t.Fatalf("%s follows slot %d in %d shards", shard.Slots, next-1, len(plan))
			}
			next += shard.Slots.Len()
			if len(shard.Replicas) < replicas {
				t.Fatalf("a shard has %d replicas", len(shard.Replicas))
			}
			onHost := map[string]int{}
			for _, node := range append(slices.Clone(shard.Replicas), shard.Primary) {
				ports[node.Port] = true
				onHost[node.Host]++
			}
			for host := range maps.Keys(onHost) {
				if unavoidable := (strings.Count(hosts, host) + len(plan) - 1) / len(plan); onHost[host] > unavoidable {
					t.Fatalf("a shard has %d nodes on %s, where %d would do", onHost[host], host, unavoidable)
				}
			}
		}
		if next != slots.Count || len(ports) != len(hosts) || len(plan.Nodes()) != len(hosts) {
			t.Fatalf("the plan has %d slots and %d nodes, %d of them distinct", next, len(plan.Nodes()), len(ports))
		}
	})
}
