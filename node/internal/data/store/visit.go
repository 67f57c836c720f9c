package store

import "time"

// Gate is a gate that VisitGates has closed.
type Gate struct {
	gate   *gate
	shared bool
}

// Stops reports whether w passes this gate, and so is not running.
func (g Gate) Stops(w *Worker) bool { return w.gate == g.gate }

// Shared reports whether this is the gate of the workers that are not loops.
func (g Gate) Shared() bool { return g.shared }

// VisitGates closes each gate in turn, for as long as visit takes. It never
// queues at one, which would keep workers out while a slow one finishes. It
// reports false if it finds no free moment at some gate within patience.
func (s *Store) VisitGates(patience time.Duration, visit func(Gate)) bool {
	const retryAfter = 50 * time.Microsecond
	for i := range s.gates {
		g := &s.gates[i]
		for deadline := time.Now().Add(patience); !g.TryLock(); time.Sleep(retryAfter) {
			if time.Now().After(deadline) {
				return false
			}
		}
		visit(Gate{g, i == len(s.gates)-1})
		g.Unlock()
	}
	return true
}
