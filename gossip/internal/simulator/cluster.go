// Package simulator runs the real cluster protocol, and a model of the data
// around it, in a seeded world. It checks the safety rules after every input to
// every node. Faults come from a scenario script or from [Chaos].
package simulator

import (
	"fmt"
	"net/netip"
	"strings"
	"time"

	"github.com/slotd/slotd/gossip/internal/protocol"
	"github.com/slotd/slotd/gossip/internal/wire"
	"github.com/slotd/slotd/internal/sim"
	"github.com/slotd/slotd/slots"
)

const (
	// maxMeeting is the largest cluster that is formed by MEET. Larger ones
	// start from ready-made files, which takes far less time.
	maxMeeting = 50
	// saveTimePerNode is how long it takes to write a node's part of nodes.conf, in a cluster larger than maxMeeting.
	saveTimePerNode = 20 * time.Microsecond
	// traceLength is how many of the latest events a failure reports.
	traceLength = 120
	// packetOverhead is the IPv4 and UDP headers and memberlist's framing and encryption.
	packetOverhead = 28 + 8 + 29
)

// Shape describes a cluster to build.
type Shape struct {
	Primaries int
	Replicas  int // for each primary
	Timeout   time.Duration
	// FillSeats lets other nodes than primaries vote. Witnesses are then further nodes, w1, w2..., without slots.
	FillSeats bool
	Witnesses int
	// Zones, if not zero, puts each shard's nodes in neighbouring zones of that many, among which primaries spread.
	Zones int
}

// Defects break the protocol's assumptions on purpose, to show that the checks
// notice.
type Defects struct {
	ForgetVotes   bool // votes are not stored
	ForgetMoves   bool // the phase of a move is not stored
	WildClocks    bool // clocks drift by more than the lease's margin
	FalseRefusals bool // a partition refuses connections
	// HastyAcknowledgements do not wait for the voters to learn who is behind.
	HastyAcknowledgements bool
}

// Cluster is a set of simulated servers.
type Cluster struct {
	// Chaos leaves these.
	Idle   Cost
	Repair Repair

	world   *sim.World
	network *sim.Network
	timeout time.Duration
	defects Defects
	mishaps
	wasFilling bool // a fault has turned the filling of seats off
	noRepair   bool // exchanges of state fail

	servers   []*server
	byAddr    map[netip.Addr]*server
	byID      map[wire.ID]*server
	records   map[recordKey]*wire.Record
	addresses int // handed out so far
	audit     audit
	trace     []string

	copies     copies // nil unless slots move
	movesBegun int
}

func fairWeather() sim.Weather {
	return sim.Weather{MinDelay: 100 * time.Microsecond, MaxDelay: 2 * time.Millisecond}
}

// New returns a cluster that has converged. Its primaries are named a, b, c...
// and the replicas of a are a1, a2...
func New(seed uint64, shape Shape, defects Defects) (*Cluster, error) {
	c := &Cluster{
		world: sim.NewWorld(seed), timeout: shape.Timeout, defects: defects,
		byAddr: map[netip.Addr]*server{}, byID: map[wire.ID]*server{}, records: map[recordKey]*wire.Record{}, audit: newAudit(),
	}
	c.network = c.world.NewNetwork(fairWeather())
	for i := range shape.Primaries {
		name := string(rune('a' + i%26))
		if i >= 26 {
			name += fmt.Sprintf(".%d.", i/26)
		}
		c.add(name)
		for j := range shape.Replicas {
			c.add(fmt.Sprint(name, j+1))
		}
	}
	for i, s := range c.servers {
		if perShard := shape.Replicas + 1; shape.Zones > 0 {
			place(&s.settings, fmt.Sprint("zone", (i/perShard+i%perShard)%shape.Zones))
		}
	}
	form := c.formByMeeting
	if len(c.servers) > maxMeeting {
		form = c.formFromFiles
	}
	if err := form(shape); err != nil {
		return c, err
	}
	if shape.FillSeats {
		return c, c.fillSeats(shape)
	}
	return c, c.await(time.Minute, c.converged)
}

func share(i, of int) slots.Range {
	return slots.Range{First: slots.Slot(i * slots.Count / of), Last: slots.Slot((i+1)*slots.Count/of - 1)}
}

func (c *Cluster) formByMeeting(shape Shape) error {
	perShard := shape.Replicas + 1
	for i, s := range c.servers {
		s.start()
		if i%perShard == 0 {
			set := slots.SetOf(share(i/perShard, shape.Primaries))
			c.must(s.do(func(now time.Duration) error { return s.machine.AddSlots(now, &set) }))
		}
		if i > 0 {
			c.must(s.meet(c.servers[c.world.Rand.IntN(i)]))
		}
	}
	for i, s := range c.servers {
		if primary := c.servers[i-i%perShard]; s != primary {
			if err := c.await(time.Minute, func() error { return s.replicate(primary) }); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *Cluster) formFromFiles(shape Shape) error {
	perShard := shape.Replicas + 1
	records := make([]*wire.Record, len(c.servers))
	for i, s := range c.servers {
		addr := s.settings.Address
		r := &wire.Record{
			ID: wire.ID{byte(c.world.Rand.Uint32()), 1, byte(i >> 8), byte(i)}, Version: 1, Priority: s.settings.Priority,
			Peer: addr, Public: wire.Endpoint{Host: addr.IP.String(), Port: addr.Port, BusPort: addr.BusPort},
		}
		if records[i] = r; i%perShard == 0 {
			r.Shard, r.ConfigEpoch, r.Slots = r.ID, uint64(i+1), []slots.Range{share(i/perShard, shape.Primaries)}
		} else {
			r.Primary = records[i-i%perShard].ID
			r.Shard, r.Synced = r.Primary, true
		}
		r.Extension = wire.Extension{Extended: true, ValidityFactor: s.settings.ValidityFactor, Zone: s.settings.Zone, Stays: r.IsPrimary() && !s.settings.Spread}
	}
	for i, s := range c.servers {
		s.data.head = c.servers[i-i%perShard].data.head
		if s.data.head == nil {
			s.data.head = &write{offset: 1}
		}
		s.stored = protocol.State{Self: records[i].ID, Cluster: 1, Records: records}
	}
	for _, s := range c.servers {
		s.start()
	}
	return nil
}

func (c *Cluster) must(err error) {
	if err != nil {
		c.world.Fail(err)
	}
}

// await runs the world until condition holds, for limit at most.
func (c *Cluster) await(limit time.Duration, condition func() error) error {
	step := max(10*time.Millisecond, time.Duration(len(c.servers))*time.Millisecond/4)
	for deadline := c.world.Now() + limit; ; {
		err := condition()
		if err == nil {
			return c.world.Run(0)
		}
		if c.world.Now() >= deadline {
			return fmt.Errorf("after %v: %w", limit, err)
		}
		if err := c.world.Run(min(step, deadline-c.world.Now())); err != nil {
			return err
		}
	}
}

func (c *Cluster) logf(format string, args ...any) {
	if len(c.trace) == 2*traceLength {
		c.trace = append(c.trace[:0], c.trace[traceLength:]...)
	}
	c.trace = append(c.trace, fmt.Sprintf("%9.3fs ", c.world.Now().Seconds())+fmt.Sprintf(format, args...))
}

// Trace returns the latest events, with names in place of IDs.
func (c *Cluster) Trace() string {
	var names []string
	for id, s := range c.byID {
		names = append(names, id.String(), s.name)
	}
	return strings.NewReplacer(names...).Replace(strings.Join(c.trace[max(0, len(c.trace)-traceLength):], "\n"))
}
