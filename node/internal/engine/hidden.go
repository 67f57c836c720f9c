package engine

import "github.com/slotd/slotd/slots"

// Hide names the slots whose keys the node holds but does not own: they are on
// their way in or out. Clients are not told of such keys, and they neither expire
// nor are evicted. The set is nil for none, and must not change afterwards.
//
// Hide also tries again the requests that the Router has held.
func (e *Engine) Hide(set *slots.Set) { e.changeMode(func(m *mode) { m.hidden = set }) }

func (e *Engine) hides(slot slots.Slot) bool {
	hidden := e.mode.Load().hidden
	return hidden != nil && hidden.Has(slot)
}

// protects reports whether a slot's keys are safe from the background's expiry and eviction.
func (e *Engine) protects(slot slots.Slot) bool {
	protected := e.mode.Load().protected
	return protected != nil && protected.Has(slot)
}

// KeyCount returns the number of keys in the call's database, less the hidden ones.
func (c *Call) KeyCount() int {
	return c.DB().LenWithout(c.Engine().mode.Load().hidden)
}
