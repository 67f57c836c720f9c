package sim

import "time"

// Weather says how a network treats each message. Differing delays reorder.
type Weather struct {
	MinDelay, MaxDelay time.Duration
	Loss, Duplication  float64
	// A share of Stragglers takes up to StragglerDelay instead.
	Stragglers     float64
	StragglerDelay time.Duration
}

// Network carries messages between processes.
type Network struct {
	Weather Weather

	world *World
	cut   map[[2]*Process]bool
}

// NewNetwork returns a network without partitions.
func (w *World) NewNetwork(weather Weather) *Network {
	return &Network{Weather: weather, world: w, cut: map[[2]*Process]bool{}}
}

// Cut drops what is sent from now on in one direction.
func (n *Network) Cut(from, to *Process) { n.cut[[2]*Process{from, to}] = true }

// Heal undoes every Cut.
func (n *Network) Heal() { clear(n.cut) }

// Connects reports whether messages pass both ways, as a connection needs.
func (n *Network) Connects(a, b *Process) bool {
	return !n.cut[[2]*Process{a, b}] && !n.cut[[2]*Process{b, a}]
}

// Delay returns how long a message takes.
func (n *Network) Delay() time.Duration {
	if n.world.Chance(n.Weather.Stragglers) {
		return n.world.Between(n.Weather.MinDelay, n.Weather.StragglerDelay)
	}
	return n.world.Between(n.Weather.MinDelay, n.Weather.MaxDelay)
}

// Send calls deliver when, and as often as, a message reaches the process. It
// may reach a later run than the one it was meant for.
func (n *Network) Send(from, to *Process, deliver func()) {
	if n.cut[[2]*Process{from, to}] || n.world.Chance(n.Weather.Loss) {
		return
	}
	arrive := func() { to.input(deliver) }
	n.world.After(n.Delay(), arrive)
	if n.world.Chance(n.Weather.Duplication) {
		n.world.After(n.Delay(), arrive)
	}
}
