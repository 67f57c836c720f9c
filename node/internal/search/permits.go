package search

import (
	"time"

	"github.com/slotd/slotd/internal/timeslice"
)

// maxPermitHold is how long a query keeps its permit while others wait for one.
const maxPermitHold = 2 * time.Millisecond

// permit is the right to use a core for queries.
type permit struct{ nextOffer time.Time }

// newPermits leaves a core to the event loops.
func newPermits(loops int) chan *permit {
	permits := make(chan *permit, max(loops-1, 1))
	for range cap(permits) {
		permits <- new(permit)
	}
	return permits
}

// awaitPermit is not for a nested command, which the holders of the permits may be waiting for.
// It gives up at the deadline, which check then reports.
func (a *access) awaitPermit() {
	if a.job.Nested {
		return
	}
	select {
	case a.permit = <-a.live.service.permits:
	default:
		select {
		case a.permit = <-a.live.service.permits:
		case <-time.After(time.Until(a.job.deadline)):
			return
		}
	}
	a.turnStart = time.Now()
}

func (a *access) close() {
	if a.leave(); a.permit != nil {
		a.offerCore()
		a.live.service.permits <- a.permit
		a.permit = nil
	}
}

// offerCore lets a loop run before a query that has worked for a while. Queries then
// keep the core for as long as they were without it, so a busy loop cannot starve them.
func (a *access) offerCore() {
	if before := time.Now(); a.permit != nil && before.Sub(a.rested) >= maxGateHold && before.After(a.permit.nextOffer) {
		timeslice.Yield()
		after := time.Now()
		a.permit.nextOffer = after.Add(after.Sub(before))
	}
}

// takeTurns lets the queries that wait go first. The caller holds no lock of the index.
func (a *access) takeTurns() {
	if a.permit != nil && time.Since(a.turnStart) > maxPermitHold {
		a.close()
		a.awaitPermit()
	}
}
