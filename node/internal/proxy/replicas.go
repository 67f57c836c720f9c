package proxy

import (
	"maps"
	"sync"
	"time"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/engine/spec"
)

const surveyPeriod = time.Second

// distance is what the proxy knows of the way to a replica.
type distance struct {
	conn *conn // nil while the replica does not answer
	// roundTrip follows a quicker measurement at once and a slower one little by little, as noise only adds.
	roundTrip time.Duration
}

// surveyReplicas tells the lanes which replica of each primary is nearest, until the proxy stops.
func (p *Proxy) surveyReplicas() {
	distances, nearest := map[string]*distance{}, map[string]string{}
	defer func() { forgetDistances(distances, nil) }()
	for p.ctx.Err() == nil {
		l := p.lanes[0]
		l.mu.Lock()
		t := l.topology
		l.mu.Unlock()

		var measuring sync.WaitGroup
		forgetDistances(distances, t.replicas)
		for addr := range t.replicas {
			if distances[addr] == nil {
				distances[addr] = new(distance)
			}
			d := distances[addr]
			measuring.Go(func() { d.measure(p, addr) })
		}
		measuring.Wait()
		nearest = chooseNearest(t.replicas, distances, nearest)
		p.eachLane(func(l *lane) { l.nearest = nearest })
		if len(t.runs) == 0 {
			pause(p.ctx, tick, nil)
		} else {
			pause(p.ctx, surveyPeriod, nil)
		}
	}
}

func forgetDistances(distances map[string]*distance, except map[string]string) {
	maps.DeleteFunc(distances, func(addr string, d *distance) bool {
		if except[addr] == "" && d.conn != nil {
			d.conn.close()
		}
		return except[addr] == ""
	})
}

func (d *distance) measure(p *Proxy, addr string) {
	if d.conn == nil {
		if d.conn, _ = p.connectAsItself(addr); d.conn == nil { // it is tried again
			return
		}
		d.roundTrip = answerTimeout
	}
	start := time.Now()
	if _, err := d.conn.exchange(resp.AppendCommand(nil, "HELLO"), 1); err != nil {
		d.conn.close()
		d.conn = nil
	}
	took := time.Since(start)
	d.roundTrip = min(took, d.roundTrip+(took-d.roundTrip)/8)
}

// chooseNearest maps primaries to replicas. It keeps a former choice that is nearly
// the best, since a client that changes replicas may see its data go back in time.
func chooseNearest(replicas map[string]string, distances map[string]*distance, former map[string]string) map[string]string {
	cost := func(addr string) time.Duration {
		if d := distances[addr].roundTrip; former[replicas[addr]] != addr {
			return d + d/2
		}
		return distances[addr].roundTrip
	}
	nearest := map[string]string{}
	for addr, primary := range replicas {
		if best := nearest[primary]; distances[addr].conn != nil && (best == "" || cost(addr) < cost(best)) {
			nearest[primary] = addr
		}
	}
	return nearest
}

// replicaTrait returns onReplica for a read that may leave the primary. One that is
// pipelined behind a write stays, and so does one that a WATCH is to protect.
func (s *session) replicaTrait(c *call, t traits) traits {
	p := &s.requests
	if s.lane.proxy.config.ProxyReadFrom == config.ReadFromPrimary || c.cmd.Flags&spec.ReadOnly == 0 || len(c.keys) == 0 ||
		t&(blocking|scripted) != 0 || s.watch.active || p.onReplicas != p.queue.len() || needsPrimary(c) {
		return 0
	}
	return onReplica
}

// needsPrimary is for HSCAN and its kin, whose cursors mean nothing to another node, and
// for SORT_RO, whose patterns a replica may refuse.
func needsPrimary(c *call) bool {
	switch c.cmd.Name {
	case "hscan", "sscan", "zscan", "clusterscan", "sort_ro":
		return true
	}
	return false
}

// replicaFor returns the replica of a primary that is to serve a request, or nil.
func (r *routes) replicaFor(read *request, primary *node) *node {
	if !read.is(onReplica) || read.refusals > 0 || primary == nil || r.nearest[primary.addr] == "" {
		return nil
	}
	if n := r.node(r.nearest[primary.addr]); n.failure == nil && !n.stalled {
		return n
	}
	return nil
}
