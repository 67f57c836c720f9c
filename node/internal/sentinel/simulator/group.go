package simulator

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/slotd/slotd/internal/sim"
	"github.com/slotd/slotd/node/internal/sentinel/conf"
)

const (
	downAfter       = time.Second
	failoverTimeout = 5 * time.Second
	// A server's port is firstPort plus the index of its name.
	firstPort = 7000
)

var fairWeather = sim.Weather{MinDelay: 100 * time.Microsecond, MaxDelay: 2 * time.Millisecond}

// A plantedFault breaks something that the protocol relies on, to show that the checks notice.
type plantedFault int

const (
	nothingPlanted plantedFault = iota
	diskForgetsVotes
	diskForgetsPeers
	votersPleaseAll
	deafServers
)

// A shape says what a Group is made of.
type shape struct {
	sentinels, quorum int
	// Each of the primaries has that many replicas.
	primaries, replicas int
}

// Group is sentinels and the servers that they watch.
type Group struct {
	world   *sim.World
	network *sim.Network
	referee *referee
	planted plantedFault
	quorum  int

	names     []string
	servers   []*server // each primary, followed by its replicas
	sentinels []*sentinel
	dns       map[string]string

	events []event
}

type event struct {
	at            time.Duration
	from          *sentinel
	name, details string
}

func (e event) String() string {
	return fmt.Sprintf("%9.3f %s %s %s", e.at.Seconds(), e.from.addr.Host, e.name, e.details)
}

// newGroup returns a group that has yet to start.
func newGroup(seed uint64, s shape) *Group {
	g := &Group{world: sim.NewWorld(seed), quorum: s.quorum, dns: map[string]string{}}
	g.network, g.referee = g.world.NewNetwork(fairWeather), newReferee(g)
	options := conf.DefaultOptions()
	options.Quorum, options.DownAfter, options.FailoverTimeout = s.quorum, downAfter, failoverTimeout
	var monitored []conf.Primary
	for i := range s.primaries {
		primary := g.addServer(firstPort+i, nil)
		for range s.replicas {
			g.addServer(firstPort+i, primary)
		}
		g.names = append(g.names, fmt.Sprint("p", i))
		monitored = append(monitored, conf.Primary{Name: g.names[i], Addr: primary.addr, Options: options})
	}
	for i := range s.sentinels {
		each := &sentinel{group: g, disk: conf.State{ID: g.newID(), Primaries: slices.Clone(monitored)}}
		each.node = node{Process: g.world.NewProcess(), addr: conf.Addr{Host: fmt.Sprint("10.0.1.", i), Port: 26379}, serve: each.answer}
		g.sentinels = append(g.sentinels, each)
	}
	return g
}

func (g *Group) addServer(port int, primary *server) *server {
	s := &server{group: g, primary: primary, priority: 100}
	s.node = node{Process: g.world.NewProcess(), addr: conf.Addr{Host: fmt.Sprint("10.0.0.", len(g.servers)), Port: port}, serve: s.answer}
	g.servers = append(g.servers, s)
	return s
}

// start starts everything, and leaves the sentinels time to find the replicas and each other.
func (g *Group) start() error {
	for _, s := range g.servers {
		s.start()
	}
	for _, s := range g.sentinels {
		s.start()
	}
	return g.world.Run(5 * time.Second)
}

func (g *Group) newID() string {
	return fmt.Sprintf("%020x%020x", g.world.Rand.Uint64(), g.world.Rand.Uint64())
}

func (g *Group) nameOf(server conf.Addr) string { return g.names[server.Port-firstPort] }

func (g *Group) serverAt(addr conf.Addr) *server {
	addr.Host = cmp.Or(g.dns[addr.Host], addr.Host)
	for _, s := range g.servers {
		if s.addr == addr {
			return s
		}
	}
	return nil
}

// nodeAt returns a dead process for an address that nobody has.
func (g *Group) nodeAt(addr conf.Addr) *node {
	if s := g.serverAt(addr); s != nil {
		return &s.node
	}
	for _, s := range g.sentinels {
		if s.addr == addr {
			return &s.node
		}
	}
	return &node{Process: g.world.NewProcess(), addr: addr}
}

func (g *Group) nodes() (all []*node) {
	for _, s := range g.servers {
		all = append(all, &s.node)
	}
	for _, s := range g.sentinels {
		all = append(all, &s.node)
	}
	return all
}

// isolate cuts some nodes off from the rest, in both directions.
func (g *Group) isolate(side ...*node) {
	for _, other := range g.nodes() {
		for _, n := range side {
			if !slices.Contains(side, other) {
				g.network.Cut(n.Process, other.Process)
				g.network.Cut(other.Process, n.Process)
			}
		}
	}
}

func (g *Group) record(from *sentinel, name, details string) {
	g.events = append(g.events, event{g.world.Now(), from, name, details})
	g.referee.observe(from, name, strings.Fields(details))
}

// settle runs until the group has settled, for at most limit.
func (g *Group) settle(limit time.Duration) error {
	for end := g.world.Now() + limit; g.settled() != nil && g.world.Now() < end; {
		if err := g.world.Run(50 * time.Millisecond); err != nil {
			return err
		}
	}
	return g.settled()
}
