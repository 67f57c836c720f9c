package clustercmd

import (
	"errors"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/internal/number"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/slots"
)

// CLUSTER SETSLOT slot IMPORTING id | MIGRATING id | NODE id | STABLE [TIMEOUT milliseconds]
func (h *handlers) setSlot(c *engine.Call) error {
	if !h.View().Self.IsPrimary() && !c.ArgIs(3, "NODE") {
		return errors.New("Please use SETSLOT only with masters.")
	}
	slot, err := parseSlot(c.Arg(2))
	if err != nil {
		return err
	}
	length := len(c.Args)
	if length >= 6 && c.ArgIs(length-2, "TIMEOUT") {
		if _, err := c.TimeoutMillis(length - 1); err != nil {
			return err
		}
		length -= 2
	}
	var action gossip.SlotAction
	switch named := length == 5; {
	case named && c.ArgIs(3, "MIGRATING"):
		action = gossip.SlotMigrating
	case named && c.ArgIs(3, "IMPORTING"):
		action = gossip.SlotImporting
	case named && c.ArgIs(3, "NODE"):
		action = gossip.SlotNode
	case length == 4 && c.ArgIs(3, "STABLE"):
		action = gossip.SlotStable
	default:
		return errors.New("Invalid CLUSTER SETSLOT action or number of arguments. Try CLUSTER HELP")
	}
	if h.View().Self.Quorum && (action == gossip.SlotMigrating || action == gossip.SlotImporting) {
		return errors.New("Moving a slot key by key can lose writes, so cluster-durability quorum forbids it. Use CLUSTER MIGRATESLOTS")
	}
	id, canWait := string(c.Args[length-1]), c.CanSuspend()
	return h.change(c, func() error { return h.SetSlot(slot, action, id, canWait) })
}

func parseSlot(arg []byte) (slots.Slot, error) {
	n, ok := number.ParseInt(arg)
	if !ok || n < 0 || n >= slots.Count {
		return 0, errors.New("Invalid or out of range slot")
	}
	return slots.Slot(n), nil
}
