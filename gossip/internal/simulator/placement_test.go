package simulator

import (
	"fmt"
	"slices"
	"testing"
	"time"
)

// smallShapeOf gives the clusters that fail over only with filled seats, and those that shrink to one.
func smallShapeOf(seed uint64) Shape {
	shape := []Shape{
		{Primaries: 1, Replicas: 2}, {Primaries: 2, Replicas: 1}, {Primaries: 1, Replicas: 1, Witnesses: 1},
		{Primaries: 1, Replicas: 4}, {Primaries: 2, Replicas: 2, Zones: 3}, {Primaries: 2, Replicas: 1, Witnesses: 1},
		{Primaries: 3, Replicas: 1},
	}[seed%7]
	shape.FillSeats, shape.Timeout = true, shapeOf(seed).Timeout
	return shape
}

func TestChaosInSmallClusters(t *testing.T) {
	t.Parallel()
	for seed := *firstSeed; seed < *firstSeed+max(*seeds/2, 1); seed++ {
		if c, err := chaos(seed, smallShapeOf(seed), Defects{}, 25); err != nil {
			t.Fatalf("%s\n%v\nreplay with: -run TestChaosInSmallClusters -seed %d -seeds 1", c.Trace(), err, seed)
		}
	}
}

func TestChaosWhileSmallClustersGrowAndShrink(t *testing.T) {
	t.Parallel()
	for seed := *firstSeed; seed < *firstSeed+max(*seeds/4, 1); seed++ {
		if c, err := chaosWithMoves(seed, smallShapeOf(seed), Defects{}); err != nil {
			t.Fatalf("%s\n%v\nreplay with: -run TestChaosWhileSmall -seed %d -seeds 1", c.Trace(), err, seed)
		}
	}
}

// The second node may be the very spare that is wanted for the first one's seat.
func TestTwoShardsSurviveTheLossOfAPrimaryWithTheSpare(t *testing.T) {
	t.Parallel()
	for seed := range uint64(10) {
		c, err := New(seed, Shape{Primaries: 2, Replicas: 1, FillSeats: true, Timeout: 3 * time.Second}, Defects{})
		if err == nil {
			err = c.world.Run(5 * time.Second)
		}
		if err != nil {
			t.Fatal(err)
		}
		spare := c.servers[slices.IndexFunc(c.servers, func(s *server) bool { return !s.self.Votes })]
		primary := c.servers[slices.IndexFunc(c.servers, func(s *server) bool { return s.self.IsPrimary() && s.self.Shard != spare.self.Shard })]
		spare.kill()
		primary.kill()
		if err = c.world.Run(10 * time.Second); err == nil {
			err = c.converged()
		}
		if err != nil {
			t.Fatalf("%s\nseed %d: %v", c.Trace(), seed, err)
		}
	}
}

// Each shard has its nodes in neighbouring zones, so only chains of handovers can even them out.
func TestPrimariesSpreadEvenlyAndThenStay(t *testing.T) {
	t.Parallel()
	for seed := *firstSeed; seed < *firstSeed+max(*seeds/20, 1); seed++ {
		zones := 3 + int(seed%3)
		shape := Shape{Primaries: zones * (1 + int(seed%2)), Replicas: 1, Zones: zones, Timeout: 2 * time.Second}
		c, err := New(seed, shape, Defects{})
		for range 2 * zones {
			if err == nil {
				err = c.restartZone(fmt.Sprint("zone", c.world.Rand.IntN(zones)))
			}
		}
		if err == nil {
			err = c.await(time.Minute, func() error { return require(c.crowding() == shape.Primaries/zones, "a zone is crowded") })
		}
		if err == nil {
			err = c.world.Run(time.Second)
		}
		if elections := len(c.audit.winners); err == nil {
			if err = c.world.Run(30 * time.Second); err == nil {
				err = require(len(c.audit.winners) == elections && c.audit.losses == 0, "primaries went on moving, or lost writes")
			}
		}
		if err != nil {
			t.Fatalf("%s\n%v\nreplay with: -run TestPrimariesSpread -seed %d -seeds 1", c.Trace(), err, seed)
		}
	}
}

func (c *Cluster) restartZone(zone string) error {
	for _, s := range c.servers {
		if s.settings.Zone != zone {
			continue
		}
		s.stop()
		if err := c.await(time.Minute, func() error { return require(!s.Running(), "it has not stopped") }); err != nil {
			return err
		}
		s.start()
		if err := c.await(time.Minute, c.converged); err != nil {
			return err
		}
	}
	return nil
}
