package proxy

import "time"

// Writing to a socket is most of what a request costs, and a batch that spans
// shards is answered in as many pieces. So a client's replies are coalesced
// until the last is in, there are plenty, or they have waited for a whole period.
const (
	coalescePeriod                  = 2 * time.Millisecond
	maxCoalesced, maxCoalescedBytes = 128, 32 << 10
)

// coalescing is a lane's sessions that have replies and have not been woken.
type coalescing struct {
	// period counts from one. The lists are of this period and the one before.
	period         uint64
	recent, former []*session
	timer          *time.Timer
	armed          bool
}

// scheduleDelivery has the session served, now or soon, for a request that is no longer in flight.
func (p *pipeline) scheduleDelivery() {
	s := p.session
	if p.inFlight == 0 || p.queue.len()-p.inFlight >= maxCoalesced || p.replyBytes >= maxCoalescedBytes {
		s.wake()
	} else if !s.coalescing {
		s.lane.coalesceLocked(s)
	}
}

func (l *lane) coalesceLocked(s *session) {
	g := &l.coalescing
	if s.coalescing = true; s.coalescingIn != g.period {
		s.coalescingIn, g.recent = g.period, append(g.recent, s)
	}
	switch {
	case g.armed:
	case g.timer == nil:
		g.timer = time.AfterFunc(coalescePeriod, l.endCoalescePeriod)
	default:
		g.timer.Reset(coalescePeriod)
	}
	g.armed = true
}

// endCoalescePeriod runs on a goroutine of its own.
func (l *lane) endCoalescePeriod() {
	l.mu.Lock()
	defer l.mu.Unlock()
	g := &l.coalescing
	for _, s := range g.former {
		if s.coalescing && s.coalescingIn != g.period && !s.closed {
			s.wake()
		}
	}
	clear(g.former)
	g.period, g.recent, g.former = g.period+1, g.former[:0], g.recent
	if g.armed = len(g.former) > 0; g.armed {
		g.timer.Reset(coalescePeriod)
	}
}
