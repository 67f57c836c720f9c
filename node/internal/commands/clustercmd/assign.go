package clustercmd

import (
	"errors"
	"fmt"

	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/slots"
)

func (h *handlers) addSlots(c *engine.Call) error      { return h.assign(c, 1, true) }
func (h *handlers) addSlotsRange(c *engine.Call) error { return h.assign(c, 2, true) }
func (h *handlers) delSlots(c *engine.Call) error      { return h.assign(c, 1, false) }
func (h *handlers) delSlotsRange(c *engine.Call) error { return h.assign(c, 2, false) }

// assign adds or deletes the slots that the arguments name, in runs that take
// one argument or two. It changes all of them or none.
func (h *handlers) assign(c *engine.Call, argsPerRun int, add bool) error {
	if len(c.Args)%argsPerRun != 0 {
		return c.ErrArity()
	}
	bounds := make([]slots.Slot, len(c.Args)-2)
	for i, arg := range c.Args[2:] {
		var err error
		if bounds[i], err = parseSlot(arg); err != nil {
			return err
		}
	}
	var set slots.Set
	view := h.View()
	for ; len(bounds) > 0; bounds = bounds[argsPerRun:] {
		first, last := bounds[0], bounds[argsPerRun-1]
		if first > last {
			return fmt.Errorf("start slot number %d is greater than end slot number %d", first, last)
		}
		for slot := first; slot <= last; slot++ {
			switch owned := view.Owner(slot) != nil; {
			case add && owned:
				return fmt.Errorf("Slot %d is already busy", slot)
			case !add && !owned:
				return fmt.Errorf("Slot %d is already unassigned", slot)
			case set.Has(slot):
				return fmt.Errorf("Slot %d specified multiple times", slot)
			}
			set.Add(slot)
		}
	}
	if add {
		return h.change(c, func() error { return h.Agent.AddSlots(&set) })
	}
	return h.change(c, func() error { return h.Agent.DeleteSlots(&set) })
}

func (h *handlers) flushSlots(c *engine.Call) error {
	if hasKeys(c) {
		return errors.New("DB must be empty to perform CLUSTER FLUSHSLOTS.")
	}
	owned := slots.SetOf(h.View().Self.Slots...)
	return h.change(c, func() error { return h.Agent.DeleteSlots(&owned) })
}

func (h *handlers) setConfigEpoch(c *engine.Call) error {
	epoch, err := c.Int64(2)
	if err != nil {
		return err
	}
	if epoch < 0 {
		return fmt.Errorf("Invalid config epoch specified: %d", epoch)
	}
	return h.change(c, func() error { return h.Agent.SetConfigEpoch(uint64(epoch)) })
}

func (h *handlers) bumpEpoch(c *engine.Call) error {
	return h.Change(c, func() (func(*engine.Call), error) {
		epoch, bumped, err := h.Agent.BumpEpoch()
		outcome := "STILL"
		if bumped {
			outcome = "BUMPED"
		}
		return func(c *engine.Call) { c.Reply.Simple(fmt.Sprint(outcome, " ", epoch)) }, err
	})
}

// change is Cluster.Change for a command that replies OK.
func (h *handlers) change(c *engine.Call, work func() error) error {
	return h.Change(c, func() (func(*engine.Call), error) {
		return func(c *engine.Call) { c.Reply.OK() }, work()
	})
}

func hasKeys(c *engine.Call) bool { return !c.Engine().Store.IsEmpty() }
