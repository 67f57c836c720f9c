package cluster

import (
	"context"
	"time"

	"github.com/slotd/slotd/node/internal/engine"
)

// recoveryPatience is how long after its start a primary makes a write that
// names no key wait for the end of its recovery, rather than refuse it.
const recoveryPatience = 2 * time.Second

// AdmitKeyless implements engine.Router.
func (c *Cluster) AdmitKeyless() error {
	switch {
	case !c.View().Recovering || c.engine.SaysLoading():
		return nil
	case c.impatient.Load():
		return errRecovering
	}
	return engine.ErrHeld
}

// losePatience ends the wait of the writes that AdmitKeyless holds.
func (c *Cluster) losePatience(ctx context.Context) {
	select {
	case <-c.loaded:
	case <-ctx.Done():
	}
	select {
	case <-time.After(recoveryPatience):
		c.reroute(func() { c.impatient.Store(true) })
	case <-ctx.Done():
	}
}
