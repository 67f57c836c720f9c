package engine

import (
	"github.com/slotd/slotd/node/internal/data/journal"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/slots"
)

// Router decides, in cluster mode, which requests this node serves.
type Router interface {
	// Route returns nil, or the Error that redirects or refuses a call whose
	// keys are all in slot. The slot is locked. For EXEC, the call has the keys
	// and flags of the whole transaction. ErrHeld makes the call wait.
	Route(c *Call, slot slots.Slot) error
	// RouteAcross is Route for a call whose keys are in several slots.
	RouteAcross(c *Call) error
	// ServedSlots returns the slots that are this node's and are not moving, even if the cluster is down.
	ServedSlots() *slots.Set
	// AdmitKeyless is Route for a call that may write, and names no key.
	AdmitKeyless() error
	// Receipts returns nil if the writes made so far may be acknowledged, and
	// otherwise what will say when. keyed says that some of them named keys.
	Receipts(keyed bool) *journal.Receipts
	// Zone returns the zone that the node has been given, if any.
	Zone() string
	// IsMember reports whether a login is that of another node of the cluster.
	IsMember(user, password string) bool
	// RouteFlush is Route for a flush. It also names the slots whose keys must stay.
	RouteFlush() (kept slots.Set, _ error)
}

// ErrHeld is what a Router returns to have a request routed again after the next Engine.Hide.
const ErrHeld = Error("TRYAGAIN The slot is changing hands")

// redirection is a refusal by the Router, which EXEC passes on unchanged.
type redirection struct{ error }

func (r redirection) Unwrap() error { return r.error }

func (c *Call) route() error {
	router := c.worker.engine.Router
	if c.flags&spec.Flushes != 0 {
		if _, err := c.worker.engine.KeptByFlush(); err != nil {
			return err
		}
	}
	switch {
	case router == nil:
		return nil
	case len(c.keys) > 0:
	case c.flags.MayWrite():
		return router.AdmitKeyless()
	default:
		return nil
	}
	c.worker.unconfirmed.keyed = true
	slot := c.keys[0].Slot
	for i := 1; i < len(c.keys); i++ {
		if c.keys[i].Slot != slot {
			return router.RouteAcross(c)
		}
	}
	return router.Route(c, slot)
}
