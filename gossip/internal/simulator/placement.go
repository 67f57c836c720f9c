package simulator

import (
	"fmt"
	"slices"
	"time"

	"github.com/slotd/slotd/gossip/internal/protocol"
)

// fillSeats turns the filling of seats on, and waits for its effect.
func (c *Cluster) fillSeats(shape Shape) error {
	for i := range shape.Witnesses {
		s := c.add(fmt.Sprint("w", i+1))
		s.start()
		c.must(s.meet(c.servers[0]))
	}
	if err := c.await(time.Minute, c.converged); err != nil {
		return err
	}
	c.must(c.servers[0].fillSeats(true))
	return c.await(time.Minute, c.converged)
}

func (s *server) fillSeats(fill bool) error {
	return s.do(func(now time.Duration) error { return s.machine.SetFilling(now, fill) })
}

// voters returns the names of the voters as the server sees them, in order.
func (s *server) voters() (names []string) {
	for _, m := range s.view.Members {
		if m.Votes {
			names = append(names, s.cluster.byID[m.ID].name)
		}
	}
	slices.Sort(names)
	return names
}

// checkSeats reports why the server's view is not one with the voters that the cluster needs.
func (s *server) checkSeats(reference *server) error {
	owners, working, dead := 0, 0, 0
	for _, m := range s.view.Members {
		switch {
		case len(m.Owned) > 0 && !m.Votes:
			return fmt.Errorf("gives %s no seat", s.cluster.byID[m.ID].name)
		case len(m.Owned) > 0:
			owners++
		case m.Failed && m.Votes:
			dead++
		}
		if !m.Failed {
			working++
		}
	}
	want := owners
	if s.view.FillsSeats && owners < 3 && working+dead >= 3 {
		want = 3
	}
	if s.view.Seats != want || dead > 0 && working >= 3 || s.view.FillsSeats != reference.view.FillsSeats ||
		!slices.Equal(s.voters(), reference.voters()) {
		return fmt.Errorf("has the voters %v, for %d owners, and %s has %v", s.voters(), owners, reference.name, reference.voters())
	}
	return nil
}

// crowding returns the most primaries that serve in any one zone.
func (c *Cluster) crowding() (most int) {
	load := map[string]int{}
	for _, s := range c.servers {
		if s.isServing() {
			load[s.settings.Zone]++
			most = max(most, load[s.settings.Zone])
		}
	}
	return most
}

// place puts a server in a zone, in which it spreads.
func place(settings *protocol.Settings, zone string) {
	settings.Zone, settings.Spread, settings.SpreadDelay = zone, true, 10*time.Second
}
