package proxy

import "time"

// Writing to a socket is most of what a request costs, and a batch that spans
// shards is answered in as many pieces. So a client's replies are gathered
// until the last is in, there are plenty, or they have waited for a whole period.
const (
	gatherPeriod                  = 2 * time.Millisecond
	maxGathered, maxGatheredBytes = 128, 32 << 10
)

// gathering is a lane's sessions that have replies and have not been woken.
type gathering struct {
	// period counts from one. The lists are of this period and the one before.
	period         uint64
	recent, former []*session
	timer          *time.Timer
	armed          bool
}

// announce has the session served, now or soon, for a request that is no longer in flight.
func (p *pipeline) announce() {
	s := p.session
	if p.inFlight == 0 || p.queue.len()-p.inFlight >= maxGathered || p.replyBytes >= maxGatheredBytes {
		s.wake()
	} else if !s.gathering {
		s.lane.gather(s)
	}
}

func (l *lane) gather(s *session) {
	g := &l.gathering
	if s.gathering = true; s.gatheringIn != g.period {
		s.gatheringIn, g.recent = g.period, append(g.recent, s)
	}
	switch {
	case g.armed:
	case g.timer == nil:
		g.timer = time.AfterFunc(gatherPeriod, l.endGatherPeriod)
	default:
		g.timer.Reset(gatherPeriod)
	}
	g.armed = true
}

// endGatherPeriod runs on a goroutine of its own.
func (l *lane) endGatherPeriod() {
	l.mu.Lock()
	defer l.mu.Unlock()
	g := &l.gathering
	for _, s := range g.former {
		if s.gathering && s.gatheringIn != g.period && !s.closed {
			s.wake()
		}
	}
	clear(g.former)
	g.period, g.recent, g.former = g.period+1, g.former[:0], g.recent
	if g.armed = len(g.former) > 0; g.armed {
		g.timer.Reset(gatherPeriod)
	}
}
