package search

import "sync"

// lanes run quick queries one after another, on as many goroutines as there are permits. With
// a goroutine for each query, waking it only to wait for a permit would cost a tenth of its time.
// A query that turns out to be slow, or has to wait, leaves its lane to those behind it.
type lanes struct {
	mu     sync.Mutex
	busy   int
	queued []func(*Lane)
}

// Lane is a query's place in a lane. A nil Lane is none.
type Lane struct {
	service *Service
	left    sync.Once
}

// Queue is Go for a query, which must give its Lane to the service as part of the Caller.
func (s *Service) Queue(query func(*Lane)) {
	if !s.IsAlone() { // it will wait for other shards
		s.Go(func() { query(nil) })
		return
	}
	s.lanes.mu.Lock()
	defer s.lanes.mu.Unlock()
	if s.lanes.busy == cap(s.permits) {
		s.lanes.queued = append(s.lanes.queued, query)
		return
	}
	s.lanes.busy++
	s.Go(func() { s.runLane(query) })
}

func (s *Service) runLane(query func(*Lane)) {
	for query != nil {
		lane := &Lane{service: s}
		query(lane)
		query = nil
		lane.left.Do(func() { query = s.lanes.next() })
	}
}

// next returns the first query of the queue, or else closes a lane.
func (l *lanes) next() (query func(*Lane)) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.queued) == 0 {
		l.busy--
		return nil
	}
	query, l.queued[0], l.queued = l.queued[0], nil, l.queued[1:]
	return query
}

func (l *Lane) leave() {
	if l == nil {
		return
	}
	l.left.Do(func() {
		if next := l.service.lanes.next(); next != nil {
			l.service.Go(func() { l.service.runLane(next) })
		}
	})
}
