package simulator

import (
	"fmt"
	"time"

	"github.com/slotd/slotd/gossip/internal/protocol"
	"github.com/slotd/slotd/internal/sim"
)

// Chaos inflicts a number of random faults, ends them, and requires the cluster
// to converge. It then requires a lossless handover, and prompt failovers when
// as many primaries as possible are lost for good.
func (c *Cluster) Chaos(faults int) error {
	c.storm()
	for range faults {
		c.inflict()
		// Most faults come while the cluster is still dealing with the last.
		pause := c.world.Between(0, 2*c.timeout) >> (3 * c.world.Rand.IntN(4))
		if err := c.world.Run(pause); err != nil {
			return err
		}
	}
	if err := c.calm(); err != nil {
		return fmt.Errorf("once the faults have ended: %w", err)
	}
	if err := c.handOver(); err != nil {
		return fmt.Errorf("in a handover: %w", err)
	}
	if err := c.loseMinority(); err != nil {
		return fmt.Errorf("after losing a minority: %w", err)
	}
	return nil
}

// Repair is how many primaries Chaos lost for good at its end, and how long it took until all were replaced.
type Repair struct {
	Primaries int
	Took      time.Duration
}

// mishaps are the chances of faults that strike at the worst moments.
type mishaps struct {
	crashOnSave, crashOnVote, isolateOnWin float64
}

// strike is called when s has stored its state and is about to send. It reports
// whether s then crashes.
func (c *Cluster) strike(s *server, voted, won bool) (crash bool) {
	if won && s.hushOnWin {
		s.hushOnWin = false
		c.isolate(s, 0)
	} else if won && c.world.Chance(c.isolateOnWin) {
		c.isolate(s, 0.3)
	}
	return c.world.Chance(c.crashOnSave) || voted && c.world.Chance(c.crashOnVote)
}

// storm draws the run's weather. Each kind of trouble is absent from half of
// the runs, so that one does not mask the others.
func (c *Cluster) storm() {
	upTo := func(limit float64) float64 { return float64(c.world.Rand.IntN(2)) * limit * c.world.Rand.Float64() }
	c.network.Weather = sim.Weather{
		MinDelay: 100 * time.Microsecond, MaxDelay: time.Millisecond + time.Duration(upTo(float64(c.timeout)/20)),
		Loss: upTo(0.3), Duplication: upTo(0.2),
		Stragglers: upTo(0.1), StragglerDelay: 3 * c.timeout,
	}
	c.crashOnSave = upTo(0.6 / float64(len(c.servers)))
	c.crashOnVote, c.isolateOnWin = upTo(0.8), upTo(0.8)
	if len(c.servers) > maxMeeting {
		// Each crash can cause an election, so with the same odds for each voter they would never end.
		c.crashOnSave, c.crashOnVote = c.crashOnSave/3, c.crashOnVote*2/float64(len(c.servers))
	}
	c.logf("weather %+v, mishaps %+v", c.network.Weather, c.mishaps)
}

func (c *Cluster) anyServer() *server { return c.servers[c.world.Rand.IntN(len(c.servers))] }

func (c *Cluster) inflict() {
	s := c.anyServer()
	if c.wasFilling {
		c.logf("%s turns the filling of seats on: %v", s.name, s.fillSeats(true))
	}
	if !s.isServing() {
		s = c.anyServer() // primaries deserve more than their share
	}
	switch roll := c.world.Rand.IntN(100); {
	case roll < 15:
		c.logf("heal")
		c.network.Heal()
	case roll < 40:
		c.partition(s)
	case !s.Running():
		c.revive(s)
	case s.Paused():
		c.logf("thaw %s", s.name)
		s.Resume()
	case roll < 50:
		c.logf("freeze %s", s.name)
		s.Pause()
		c.world.After(c.world.Between(0, 3*c.timeout), s.Resume)
	case roll < 68:
		if c.world.Chance(0.4) {
			c.estrangeReplicas(s)
		}
		c.logf("kill %s", s.name)
		s.kill()
		c.reviveAfter(s, c.world.Between(0, 3*c.timeout))
	case roll < 71 && s.view.FillsSeats: // and back, which makes the seats change under faults
		c.logf("%s turns the filling of seats off: %v", s.name, s.fillSeats(false))
		c.wasFilling = true
	case roll < 76:
		c.crashBriefly(s)
	case roll < 86:
		c.logf("stop %s", s.name)
		s.stop()
		c.reviveAfter(s, c.world.Between(0, 3*c.timeout))
	default:
		// Several at once contend for epochs.
		for range 1 + c.world.Rand.IntN(3) {
			replica := c.anyServer()
			c.logf("failover %s: %v", replica.name, replica.failover(protocol.Coordinated))
		}
	}
}

// partition cuts s, and perhaps others with it, off from some or all of the
// rest, in one direction or both.
func (c *Cluster) partition(s *server) {
	inside, names := map[*server]bool{s: true}, s.name
	for range c.world.Rand.IntN(2) * c.world.Rand.IntN(len(c.servers)/2+1) {
		other := c.anyServer()
		inside[other], names = true, names+" "+other.name
	}
	directions := []string{"in", "out", "both", "both"}[c.world.Rand.IntN(4)]
	spared := float64(c.world.Rand.IntN(2)) * 0.4
	c.logf("partition %.80s (%s, sparing %.0f%% of the links)", names, directions, 100*spared)
	for _, a := range c.servers {
		for _, b := range c.servers {
			if !inside[a] || inside[b] || c.world.Chance(spared) {
				continue
			}
			if directions != "in" {
				c.network.Cut(a.Process, b.Process)
			}
			if directions != "out" {
				c.network.Cut(b.Process, a.Process)
			}
		}
	}
}

// estrangeReplicas cuts the replicas of s off from each other, so that each
// believes itself the best.
func (c *Cluster) estrangeReplicas(s *server) {
	c.logf("partition the replicas of %s from each other", s.name)
	for _, a := range c.servers {
		for _, b := range c.servers {
			if a != b && a.self.Primary == s.view.Self && b.self.Primary == s.view.Self {
				c.network.Cut(a.Process, b.Process)
			}
		}
	}
}

// isolate keeps all but a share of the servers from learning that s has won.
func (c *Cluster) isolate(s *server, spared float64) {
	c.logf("partition %s as it wins", s.name)
	for _, other := range c.servers {
		if !c.world.Chance(spared) {
			c.network.Cut(s.Process, other.Process)
			c.network.Cut(other.Process, s.Process)
		}
	}
}

func (s *server) failover(kind protocol.Failover) error {
	return s.do(func(now time.Duration) error { return s.machine.StartFailover(now, kind) })
}

func (c *Cluster) crashBriefly(s *server) {
	c.logf("%s crashes", s.name)
	s.kill()
	c.reviveAfter(s, c.world.Between(0, 20*time.Millisecond)>>c.world.Rand.IntN(6))
}

func (c *Cluster) reviveAfter(s *server, delay time.Duration) {
	c.world.After(delay, func() {
		if !s.Running() {
			c.revive(s)
		}
	})
}

// revive restarts a server with all of its data, some of it, or none.
func (c *Cluster) revive(s *server) {
	switch c.world.Rand.IntN(4) {
	case 0:
		s.data.cutTo(0)
	case 1:
		s.data.cutTo(s.data.offset() / 2)
	}
	s.data.loadTime = time.Duration(c.world.Rand.IntN(2)) * c.world.Between(0, c.timeout)
	c.logf("start %s at offset %d, loading for %v", s.name, s.data.offset(), s.data.loadTime)
	s.start()
}

// calm ends all faults, and waits for the cluster to come to rest and stay so.
func (c *Cluster) calm() error {
	c.logf("calm")
	c.network.Heal()
	c.network.Weather, c.mishaps = fairWeather(), mishaps{}
	for _, s := range c.servers {
		s.Resume()
		if s.Running() && s.leaving {
			s.kill()
		}
		if !s.Running() {
			c.revive(s)
		}
	}
	// Stragglers arrive, handovers time out, and spare replicas move.
	err := c.world.Run(2*c.timeout + 6*time.Second)
	if err == nil {
		c.Idle, err = c.Measure(c.timeout)
	}
	if err != nil {
		return err
	}
	if c.wasFilling {
		c.must(c.servers[0].fillSeats(true))
	}
	return c.await(c.timeout+6*time.Second, c.converged)
}

// covered returns the serving primaries that have a replica.
func (c *Cluster) covered() (primaries []*server, serving int) {
	hasReplica := map[*server]bool{}
	for _, s := range c.servers {
		hasReplica[s.data.source] = true
	}
	for _, s := range c.servers {
		if s.isServing() {
			if serving++; hasReplica[s] {
				primaries = append(primaries, s)
			}
		}
	}
	return primaries, serving
}

// slack scales a time limit for large clusters, whose nodes pace themselves.
func (c *Cluster) slack(limit time.Duration) time.Duration {
	return limit * time.Duration(1+len(c.servers)/25)
}

func (c *Cluster) handOver() error {
	primaries, _ := c.covered()
	if len(primaries) == 0 {
		return nil
	}
	s, losses := primaries[c.world.Rand.IntN(len(primaries))], c.audit.losses
	c.logf("stop %s", s.name)
	s.stop()
	if err := c.await(c.slack(300*time.Millisecond), func() error { return c.replaced(s) }); err != nil {
		return err
	}
	if err := c.world.Run(c.slack(200 * time.Millisecond)); err != nil {
		return err
	}
	if s.Running() || c.audit.losses > losses {
		return fmt.Errorf("%s has not exited, or writes were lost", s.name)
	}
	s.data.loadTime = 0
	s.start()
	return c.await(c.timeout, c.converged)
}

func (c *Cluster) loseMinority() error {
	primaries, serving := c.covered()
	if len(primaries) > 0 {
		serving = primaries[0].view.Seats
	}
	lost := primaries[:min(len(primaries), (serving-1)/2, max(10, serving/3))]
	limit := min(c.slack(time.Second), 2*time.Second)
	if frozen := c.world.Chance(0.5) || len(c.servers) > maxMeeting; frozen {
		limit = min(time.Duration(float64(c.timeout)*(1+maxDrift))+c.slack(600*time.Millisecond), c.timeout+2*time.Second)
		for _, s := range lost {
			c.logf("freeze %s", s.name)
			s.Pause()
		}
	} else {
		for _, s := range lost {
			c.logf("kill %s", s.name)
			s.kill()
		}
	}
	start := c.world.Now()
	defer func() { c.Repair = Repair{len(lost), c.world.Now() - start} }()
	return c.await(limit, func() error { return c.replaced(lost...) })
}

// replaced reports which of the former primaries has no serving successor.
func (c *Cluster) replaced(former ...*server) error {
next:
	for _, old := range former {
		for _, s := range c.servers {
			if s != old && s.isServing() && s.self.Shard == old.self.Shard {
				continue next
			}
		}
		return fmt.Errorf("nobody has replaced %s", old.name)
	}
	return nil
}
