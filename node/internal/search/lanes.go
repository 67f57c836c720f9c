package search

import (
	"sync"
	"time"
)

// maxQueueWait is how long a query waits for a lane before it gets a goroutine of its own.
const maxQueueWait = 4 * time.Millisecond

// lanes run quick queries one after another, on as many goroutines as there are permits. With
// a goroutine for each query, waking it only to wait for a permit would cost a tenth of its time.
type lanes struct {
	mu     sync.Mutex
	busy   int
	queued []queuedQuery
	// stuck says that a query has waited too long, and no lane has moved since.
	stuck, watched bool
}

type queuedQuery struct {
	run   func()
	since time.Time
}

// Queue is Go for a query, which is likely to be quick.
func (s *Service) Queue(query func()) {
	l := &s.lanes
	l.mu.Lock()
	defer l.mu.Unlock()
	switch {
	case l.stuck || !s.IsAlone(): // in a cluster it will wait for other shards
		s.Go(query)
	case l.busy < cap(s.permits):
		l.busy++
		s.Go(func() {
			for next := query; next != nil; next = l.next() {
				next()
			}
		})
	default:
		if l.queued = append(l.queued, queuedQuery{query, time.Now()}); !l.watched {
			l.watched = true
			time.AfterFunc(maxQueueWait, s.watchQueue)
		}
	}
}

// next returns the first query of the queue, or else closes a lane.
func (l *lanes) next() (query func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.stuck = false; len(l.queued) == 0 {
		l.busy--
		return nil
	}
	query, l.queued[0], l.queued = l.queued[0].run, queuedQuery{}, l.queued[1:]
	return query
}

// watchQueue keeps slow queries from holding up those behind them.
func (s *Service) watchQueue() {
	l := &s.lanes
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.watched = len(l.queued) > 0; !l.watched {
		return
	}
	if rest := maxQueueWait - time.Since(l.queued[0].since); rest > 0 {
		time.AfterFunc(rest, s.watchQueue)
		return
	}
	for _, query := range l.queued {
		s.Go(query.run)
	}
	l.queued, l.stuck, l.watched = nil, true, false
}
