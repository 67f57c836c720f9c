package cluster

import (
	"context"
	"slices"
	"time"

	"github.com/slotd/slotd/internal/doorbell"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/slots"
)

// pausePoll is how often work that a pause holds up is tried again.
const pausePoll = 100 * time.Millisecond

// Hold makes the requests for some of this node's slots wait until release is
// called, or the slots have left. It returns when none is running, so a running
// command must not call it.
func (c *Cluster) Hold(set slots.Set) (release func()) {
	// The hold starts after any slow script, or clients would be held for as long as that runs.
	c.engine.Exclusively(func() { c.reroute(func() { c.holds = append(c.holds, &set) }) })
	return func() {
		c.reroute(func() { c.holds = slices.DeleteFunc(c.holds, func(hold *slots.Set) bool { return hold == &set }) })
		doorbell.Ring(c.retryDue)
	}
}

// retryBlocked serves, after each hold, the blocked clients whose keys became
// ready as it began.
func (c *Cluster) retryBlocked(ctx context.Context) {
	worker := c.engine.NewWorker()
	defer worker.Close()
	for again := (<-chan time.Time)(nil); ; {
		select {
		case <-c.retryDue:
		case <-again:
		case <-ctx.Done():
			return
		}
		again = nil
		worker.Do(spec.Exclusive, func(call *engine.Call) {
			if !call.RetryBlocked() {
				again = time.After(pausePoll)
			}
		})
	}
}
