package simulator

import (
	"time"

	"github.com/slotd/slotd/internal/sim"
)

const (
	stormLength = 45 * time.Second
	// recoveryLimit covers a TILT, a deposed primary's grace and a few elections.
	recoveryLimit = 3 * time.Minute
)

var foulWeather = sim.Weather{
	MinDelay: time.Millisecond, MaxDelay: 150 * time.Millisecond, Loss: 0.05, Duplication: 0.02,
	Stragglers: 0.02, StragglerDelay: 2 * time.Second,
}

func pick[T any](w *sim.World, from []T) T { return from[w.Rand.IntN(len(from))] }

// chaos runs a random group through random faults. Once they end it must settle,
// and then survive the loss of each primary and of a minority of the sentinels.
func chaos(seed uint64, prepare func(*Group)) (*Group, error) {
	dice := sim.NewWorld(^seed)
	s := shape{sentinels: pick(dice, []int{3, 3, 4, 5}), primaries: pick(dice, []int{1, 1, 2}), replicas: 1 + dice.Rand.IntN(3)}
	s.quorum = 1 + dice.Rand.IntN(s.sentinels/2+1)
	g := newGroup(seed, s)
	prepare(g)
	if err := g.start(); err != nil {
		return g, err
	}
	for end := g.world.Now() + stormLength; g.world.Now() < end; {
		g.strike()
		if err := g.world.Run(g.world.Between(0, 2500*time.Millisecond)); err != nil {
			return g, err
		}
	}
	g.calm()
	// An order that a partition held back may yet arrive, and a TILT may hide it.
	if err := g.world.Run(35 * time.Second); err != nil {
		return g, err
	}
	if err := g.settle(recoveryLimit); err != nil {
		return g, err
	}
	for _, each := range g.sentinels[:g.world.Rand.IntN((s.sentinels+1)/2)] {
		each.kill(g.world.Chance(0.5))
	}
	for _, each := range g.servers {
		if each.primary == nil {
			each.kill(g.world.Chance(0.5))
		}
	}
	return g, g.settle(recoveryLimit)
}

// strike causes one fault, or ends some.
func (g *Group) strike() {
	w := g.world
	watcher, anyone := pick(w, g.sentinels), pick(w, g.nodes())
	switch w.Rand.IntN(14) {
	case 0, 1:
		if watcher.Running() {
			addr, _ := watcher.machine.PrimaryAddr(pick(w, g.names))
			g.serverAt(addr).kill(w.Chance(0.5))
		}
	case 2:
		anyone.kill(w.Chance(0.5))
	case 3:
		g.restartAtRandom(watcher)
	case 4, 5:
		g.restartDead(0.7)
	case 6:
		anyone.Pause()
		w.After(w.Between(0, 4*time.Second), anyone.Resume)
	case 7:
		var side []*node
		for _, n := range g.nodes() {
			if w.Chance(0.4) {
				side = append(side, n)
			}
		}
		g.isolate(side...)
	case 8:
		for range 3 {
			g.network.Cut(pick(w, g.nodes()).Process, pick(w, g.nodes()).Process)
		}
	case 9, 10:
		g.network.Heal()
	case 11:
		g.network.Weather = pick(w, []sim.Weather{fairWeather, foulWeather, foulWeather})
	case 12:
		watcher.diskFull = true
		w.After(w.Between(0, 5*time.Second), func() { watcher.diskFull = false })
	case 13:
		if w.Chance(0.3) {
			watcher.wallError += w.Between(-time.Hour, time.Hour)
		}
	}
}

// restartAtRandom restarts a sentinel several times in quick succession, to catch it in mid-election.
func (g *Group) restartAtRandom(s *sentinel) {
	for range 3 {
		g.world.After(g.world.Between(0, 3*time.Second), func() {
			if s.Running() {
				s.kill(false)
				s.start()
			}
		})
	}
}

func (g *Group) restartDead(share float64) {
	for _, s := range g.servers {
		if !s.Running() && g.world.Chance(share) {
			s.start()
		}
	}
	for _, s := range g.sentinels {
		if !s.Running() && g.world.Chance(share) {
			s.start()
		}
	}
}

// calm ends the faults that do not end by themselves.
func (g *Group) calm() {
	g.network.Heal()
	g.network.Weather = fairWeather
	g.restartDead(1)
}
