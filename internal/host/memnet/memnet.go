// Package memnet is a network in memory, for tests on virtual time. It delays,
// loses and partitions, and tells a process that dies from a machine that does.
// Writes never wait, so a stream's buffers are as large as a test makes them.
package memnet

import (
	"hash/fnv"
	"math/rand/v2"
	"net/netip"
	"sync"
	"time"
)

// Weather is how the network treats what it carries.
type Weather struct {
	MinDelay, MaxDelay time.Duration
	// PacketLoss is the share of datagrams that never arrive.
	PacketLoss float64
}

// Network is safe for concurrent use, as is all that it makes.
type Network struct {
	seed    uint64
	weather Weather

	mu      sync.Mutex // guards endpoints and their sockets too
	routes  map[[2]netip.Addr]*route
	latest  map[netip.Addr]*Endpoint
	stalled []*conn // whose next segment cannot be delivered
}

// A route is one direction between two addresses. It has randomness of its own,
// so that the order in which goroutines send elsewhere does not change its delays.
type route struct {
	packets, streams *rand.Rand
	cut              bool
}

// New returns a network without machines.
func New(seed uint64, weather Weather) *Network {
	return &Network{seed: seed, weather: weather, routes: map[[2]netip.Addr]*route{}, latest: map[netip.Addr]*Endpoint{}}
}

func (n *Network) routeLocked(from, to netip.Addr) *route {
	r := n.routes[[2]netip.Addr{from, to}]
	if r == nil {
		name := fnv.New64()
		_, _ = name.Write(append(from.AsSlice(), to.AsSlice()...)) // a hash takes anything
		r = &route{packets: rand.New(rand.NewPCG(n.seed, name.Sum64())), streams: rand.New(rand.NewPCG(^n.seed, name.Sum64()))}
		n.routes[[2]netip.Addr{from, to}] = r
	}
	return r
}

func (n *Network) delay(rng *rand.Rand) time.Duration {
	return n.weather.MinDelay + time.Duration(rng.Int64N(int64(n.weather.MaxDelay-n.weather.MinDelay)+1))
}

// Cut drops all that passes between two addresses. Streams stall without closing.
func (n *Network) Cut(a, b netip.Addr) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.routeLocked(a, b).cut, n.routeLocked(b, a).cut = true, true
}

// IsCut reports whether two addresses are cut off from each other.
func (n *Network) IsCut(a, b netip.Addr) bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.routeLocked(a, b).cut
}

// Heal ends every cut.
func (n *Network) Heal() {
	n.mu.Lock()
	defer n.mu.Unlock()
	for _, r := range n.routes {
		r.cut = false
	}
	n.retransmitLocked()
}

// answersLocked reports whether the machine at to gets what from sends.
func (n *Network) answersLocked(from, to netip.Addr) bool {
	e := n.latest[to]
	return e != nil && !e.off && !n.routeLocked(from, to).cut
}

// retransmitLocked gives each stalled stream another try, after a pause as TCP makes.
func (n *Network) retransmitLocked() {
	const maxPause = 300 * time.Millisecond
	for _, c := range n.stalled {
		time.AfterFunc(time.Duration(c.route.streams.Int64N(int64(maxPause))), c.deliver)
	}
	n.stalled = nil
}
