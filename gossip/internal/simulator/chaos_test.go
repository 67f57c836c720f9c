package simulator

import (
	"flag"
	"fmt"
	"runtime/debug"
	"strings"
	"testing"
	"time"
)

var (
	seeds     = flag.Uint64("seeds", 60, "how many seeds to run")
	firstSeed = flag.Uint64("seed", 1, "the first seed")
	largest   = flag.Int("nodes", 60, "the size of the largest cluster")
)

func shapeOf(seed uint64) Shape {
	return Shape{
		Primaries: []int{3, 7, 3, 5, 4, 2, 1}[seed%7],
		Replicas:  []int{1, 2, 1, 2, 0}[seed%5],
		Timeout:   []time.Duration{2 * time.Second, 3 * time.Second, time.Second}[seed%3],
	}
}

func chaos(seed uint64, shape Shape, defects Defects, faults int) (*Cluster, error) {
	c, err := New(seed, shape, defects)
	if err != nil {
		return c, fmt.Errorf("forming: %w", err)
	}
	return c, c.Chaos(faults)
}

func TestChaos(t *testing.T) {
	const workers = 4
	for worker := range uint64(workers) {
		t.Run(fmt.Sprint(worker), func(t *testing.T) {
			t.Parallel()
			for seed := *firstSeed + worker; seed < *firstSeed+*seeds; seed += workers {
				if c, err := chaos(seed, shapeOf(seed), Defects{}, 25); err != nil {
					t.Fatalf("%s\n%v\nreplay with: -run TestChaos -seed %d -seeds 1", c.Trace(), err, seed)
				}
			}
		})
	}
}

func TestLargeCluster(t *testing.T) {
	if *largest > 200 {
		defer debug.SetGCPercent(debug.SetGCPercent(400))
		defer debug.SetMemoryLimit(debug.SetMemoryLimit(3400 << 20))
	}
	shape := Shape{Primaries: *largest / 2, Replicas: 1, Timeout: 15 * time.Second}
	c, err := chaos(*firstSeed, shape, Defects{}, 6)
	if err != nil {
		t.Fatalf("%s\n%v\nreplay with: -run TestLargeCluster -seed %d -nodes %d", c.Trace(), err, *firstSeed, *largest)
	}
	t.Logf("at rest a node sends %.0f bytes a second at most, and takes %v of CPU", c.Idle.Bytes, c.Idle.CPU)
	t.Logf("%d of %d primaries were lost at once, and were replaced in %v", c.Repair.Primaries, shape.Primaries, c.Repair.Took)
}

func TestSeedReplaysExactly(t *testing.T) {
	trace := func(seed uint64) string {
		c, err := chaos(seed, shapeOf(1), Defects{}, 25)
		if err != nil {
			t.Fatal(err)
		}
		return c.Trace()
	}
	if first := trace(1); first != trace(1) || first == trace(2) {
		t.Error("the seed does not decide the run")
	}
}

func TestPlantedFaultsAreCaught(t *testing.T) {
	for name, c := range map[string]struct {
		defects Defects
		want    string
	}{
		"votes are not stored":              {Defects{ForgetVotes: true}, "voted twice"},
		"clocks drift beyond the margin":    {Defects{WildClocks: true}, "both accept writes"},
		"writes do not wait for the voters": {Defects{HastyAcknowledgements: true}, "elected after a restart"},
		"live nodes refuse connections":     {Defects{FalseRefusals: true}, "both accept writes"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			shape := Shape{Primaries: 3, Replicas: 2, Timeout: time.Second}
			for seed := range uint64(2000) {
				if _, err := chaos(seed, shape, c.defects, 25); err != nil && strings.Contains(err.Error(), c.want) {
					t.Logf("seed %d: %v", seed, err)
					return
				}
			}
			t.Errorf("no run reported %q", c.want)
		})
	}
}

func TestIdleTrafficAmongFortyPrimaries(t *testing.T) {
	c, err := New(1, Shape{Primaries: 40, Timeout: 15 * time.Second}, Defects{})
	if err != nil {
		t.Fatal(err)
	}
	if _, err := c.Measure(15 * time.Second); err != nil {
		t.Fatal(err)
	}
	cost, err := c.Measure(time.Minute)
	if t.Logf("the busiest node sends %.0f bytes a second", cost.Bytes); err != nil || cost.Bytes > 4000 {
		t.Errorf("want at most 4000, and no error: %v", err)
	}
}
