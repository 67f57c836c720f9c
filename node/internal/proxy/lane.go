package proxy

import (
	"cmp"
	"hash/maphash"
	"sync"
	"sync/atomic"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/slots"
)

// lane is the proxy's state for one event loop. Its lock guards it with all its
// routes, sessions, pipelines and links, whose methods are called with it held.
// Only dials, discovery and maintenance contend for it.
type lane struct {
	mu    sync.Mutex
	proxy *Proxy
	loop  int
	local *engine.Worker // runs what needs no node

	routes
	sessions map[*session]struct{}
	users    map[credentials]*user
	links    map[*link]struct{}
	feeding  map[*subscriptions]struct{} // those that have feeds
	// awaitingTopology is the sessions to wake when the topology has been fetched.
	awaitingTopology []*session
	coalescing       coalescing
	ticks            int64
	forwarded        atomic.Int64 // other lanes read it

	spare      []*request
	spareBytes int
	seed       maphash.Seed

	// These are valid while one session is served.
	out        resp.Writer
	call       call
	splitter   splitter
	slotBuffer [256]slots.Slot
}

func newLane(p *Proxy, loop int) *lane {
	return &lane{
		proxy: p, loop: loop, local: p.engine.LoopWorker(loop), seed: maphash.MakeSeed(),
		routes:     routes{nodes: map[string]*node{}, topology: new(topology)},
		coalescing: coalescing{period: 1}, feeding: map[*subscriptions]struct{}{},
		sessions: map[*session]struct{}{}, users: map[credentials]*user{}, links: map[*link]struct{}{},
	}
}

// startLocked runs work on a goroutine, unless the proxy is stopping.
func (l *lane) startLocked(work func()) {
	if l.proxy.ctx.Err() == nil {
		l.proxy.running.Go(work)
	}
}

// sendLocked puts a request on a link to the node that should serve it, or holds it.
func (l *lane) sendLocked(r *request) {
	n := cmp.Or(r.only, r.asked, l.owners[r.slot])
	s, pool := r.pipeline.session, r.pool
	if replica := l.replicaFor(r, n); replica != nil {
		n, pool = replica, pool.user.pool(poolKey{db: pool.db, resp3: pool.resp3, readOnly: true})
	}
	var k *link
	switch {
	case r.is(pinned):
		k = r.link
	case r.only != nil && !r.is(forMember) && !l.topology.isPrimary(n.addr):
		r.pipeline.fail(r, "ERR node "+n.addr+" has stopped being a primary; the command may have run on the others")
		return
	case n == nil:
		r.pipeline.hold(r, l.whyUnserved())
		return
	case n.failure != nil && (r.is(private|subscribing) || pool.shared[n] == nil):
		r.pipeline.holdFor(r, n)
		return
	case r.is(subscribing):
		k = s.subscriptions.linkTo(n)
	case r.is(private):
		k = pool.borrow(l, n)
	default:
		if k = pool.share(l, n); k.queuedBytes > maxLinkBytes || k.queue.len() > maxLinkRequests {
			r.pipeline.hold(r, "node "+n.addr+" has too many requests waiting")
			return
		}
	}
	r.state = inFlight
	r.pipeline.inFlight++
	l.forwarded.Add(1)
	k.enqueue(r)
}
