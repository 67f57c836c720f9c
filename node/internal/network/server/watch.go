package server

import (
	"sync"
	"time"
)

// Watch tells for how long a loop has been stuck in one event, without waking any,
// as that would double the CPU that an idle node uses.
type Watch struct {
	loops []*loop

	mu    sync.Mutex
	edges []uint64
	since []time.Time // when each loop was first seen at its edge
}

// NewWatch returns a watch on the loops that Serve has started.
func (s *Server) NewWatch() *Watch {
	return &Watch{loops: s.loops, edges: make([]uint64, len(s.loops)), since: make([]time.Time, len(s.loops))}
}

// Stuck counts from the first call that saw a loop in the event that it is still in.
func (w *Watch) Stuck(now time.Time) (longest time.Duration) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for i, l := range w.loops {
		if edges := l.edges.Load(); edges != w.edges[i] {
			w.edges[i], w.since[i] = edges, now
		} else if edges%2 == 1 {
			longest = max(longest, now.Sub(w.since[i]))
		}
	}
	return longest
}

// Responsive reports whether no loop has been stuck in one event since the call before.
func (w *Watch) Responsive() bool { return w.Stuck(time.Now()) == 0 }
