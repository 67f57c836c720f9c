package proxy

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/slotd/slotd/internal/doorbell"
	"github.com/slotd/slotd/internal/resp"
)

const (
	fetchPeriod = time.Second
	// Fetches on demand are spaced by a few times their own duration, within these bounds.
	minFetchGap, maxFetchGap = 2 * time.Millisecond, 100 * time.Millisecond
	// backoffPeriod is how long a node that has failed to answer is asked last.
	backoffPeriod = 5 * time.Second
)

// discovery keeps the lanes' topology fresh. It stays with one node until that
// fails, or has no news while requests are being refused.
type discovery struct {
	proxy   *Proxy
	wanted  chan struct{}
	stale   atomic.Bool
	started atomic.Uint64

	// The rest belongs to run.
	current  *topology
	source   string
	conns    map[string]*conn
	failedAt map[string]time.Time
}

func newDiscovery(p *Proxy) *discovery {
	return &discovery{
		proxy: p, wanted: make(chan struct{}, 1),
		current: new(topology), conns: map[string]*conn{}, failedAt: map[string]time.Time{},
	}
}

// requestFetch asks for a fetch, and returns the number of the first that starts after now.
func (d *discovery) requestFetch() uint64 {
	next := d.started.Load() + 1
	doorbell.Ring(d.wanted)
	return next
}

// markStale says that the topology seems to be wrong.
func (d *discovery) markStale() {
	d.stale.Store(true)
	d.requestFetch()
}

func (d *discovery) run() {
	defer d.forgetAllBut(nil)
	ctx := d.proxy.ctx
	for failing := false; ctx.Err() == nil; {
		start, fetch := time.Now(), d.started.Add(1)
		err := d.refresh()
		if err != nil && !failing && ctx.Err() == nil {
			d.proxy.engine.Log.Warn("cannot learn the cluster's slots", "error", err)
		}
		failing = err != nil
		d.proxy.eachLane(func(l *lane) { l.setTopologyLocked(d.current, fetch, err) })

		pause(ctx, min(max(4*time.Since(start), minFetchGap), maxFetchGap), nil)
		pause(ctx, fetchPeriod, d.wanted)
	}
}

func pause(ctx context.Context, d time.Duration, until <-chan struct{}) {
	select {
	case <-ctx.Done():
	case <-until:
	case <-time.After(d):
	}
}

// refresh takes the topology from the first node that gives one.
func (d *discovery) refresh() (failure error) {
	stale := d.stale.Swap(false)
	known := slices.Concat(d.current.members, d.proxy.config.Proxy)
	slices.Sort(known)
	known = slices.Compact(known)
	d.forgetAllBut(known)
	at, _ := slices.BinarySearch(known, d.source)
	inTurn := slices.Concat(known[at:], known[:at])
	slices.SortStableFunc(inTurn, func(a, b string) int { return d.failedAt[a].Compare(d.failedAt[b]) })
	for i, addr := range inTurn {
		t, err := d.fetchFrom(addr)
		if err != nil {
			d.failedAt[addr] = time.Now()
			failure = cmp.Or(failure, fmt.Errorf("node %s: %w", addr, err))
			continue
		}
		d.source = addr
		if !t.equal(d.current) {
			d.current = t
			d.proxy.engine.Log.Debug("the cluster has changed", "primaries", len(t.shards), "source", addr)
		} else if stale {
			d.source = inTurn[(i+1)%len(inTurn)]
		}
		return nil
	}
	return failure
}

func (d *discovery) forgetAllBut(known []string) {
	maps.DeleteFunc(d.failedAt, func(_ string, at time.Time) bool { return time.Since(at) > backoffPeriod })
	for addr, c := range d.conns {
		if _, found := slices.BinarySearch(known, addr); !found {
			c.close()
			delete(d.conns, addr)
		}
	}
}

func (d *discovery) fetchFrom(addr string) (*topology, error) {
	c := d.conns[addr]
	if c == nil {
		var err error
		if c, err = d.proxy.connectAsItself(addr); err != nil {
			return nil, err
		}
		d.conns[addr] = c
	}
	requests, count := resp.AppendCommand(resp.AppendCommand(nil, "CLUSTER", "SLOTS"), "CLUSTER", "SHARDS"), 2
	if !c.lacksInfo {
		requests, count = resp.AppendCommand(requests, "CLUSTER", "INFO"), 3
	}
	replies, err := c.exchange(requests, count)
	if err != nil {
		c.close()
		delete(d.conns, addr)
		return nil, err
	}
	t, err := parseTopology(addr, replies[0], replies[1])
	switch {
	case err != nil || c.lacksInfo:
	case strings.HasPrefix(replies[2].Text, "NOPERM"):
		c.lacksInfo = true
		d.proxy.engine.Log.Warn("passing on no request across slots, as the proxy's user lacks +cluster|info", "addr", addr)
	default:
		t.crossSlot = strings.Contains(replies[2].Text, "\ncluster_cross_slot:1")
	}
	return t, err
}

// setTopologyLocked takes the outcome of a fetch.
func (l *lane) setTopologyLocked(t *topology, fetch uint64, failure error) {
	l.install(t)
	l.fetch, l.fetchFailure = fetch, failure
	for _, s := range l.awaitingTopology {
		s.wake()
	}
	l.awaitingTopology = nil
}

// hasFreshTopology reports whether the topology has been fetched since the
// session first asked. If not, the session is woken when it has.
func (s *session) hasFreshTopology() bool {
	l := s.lane
	if s.awaitedFetch == 0 {
		s.awaitedFetch = l.proxy.discovery.requestFetch()
	}
	if l.fetch >= s.awaitedFetch {
		s.awaitedFetch = 0
		return true
	}
	if s.listedAt != l.fetch+1 {
		s.listedAt, l.awaitingTopology = l.fetch+1, append(l.awaitingTopology, s)
	}
	return false
}
