package clustercmd

import (
	"errors"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/internal/number"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/slots"
)

// CLUSTER SETSLOT slot IMPORTING id | MIGRATING id | NODE id | STABLE
func (h *handlers) setSlot(c *engine.Call) error {
	if !h.View().Self.IsPrimary() && !c.ArgIs(3, "NODE") {
		return errors.New("Please use SETSLOT only with masters.")
	}
	slot, err := parseSlot(c.Arg(2))
	if err != nil {
		return err
	}
	var action gossip.SlotAction
	switch named := len(c.Args) == 5; {
	case named && c.ArgIs(3, "MIGRATING"):
		action = gossip.SlotMigrating
	case named && c.ArgIs(3, "IMPORTING"):
		action = gossip.SlotImporting
	case named && c.ArgIs(3, "NODE"):
		action = gossip.SlotNode
	case len(c.Args) == 4 && c.ArgIs(3, "STABLE"):
		action = gossip.SlotStable
	default:
		return errors.New("Invalid CLUSTER SETSLOT action or number of arguments. Try CLUSTER HELP")
	}
	if h.View().Self.Quorum && (action == gossip.SlotMigrating || action == gossip.SlotImporting) {
		return errors.New("Moving a slot key by key can lose writes, so cluster-durability quorum forbids it. Use CLUSTER MIGRATESLOTS")
	}
	id, canWait := string(c.Args[len(c.Args)-1]), c.CanSuspend()
	return h.change(c, func() error { return h.SetSlot(slot, action, id, canWait) })
}

func parseSlot(arg []byte) (slots.Slot, error) {
	n, ok := number.ParseInt(arg)
	if !ok || n < 0 || n >= slots.Count {
		return 0, errors.New("Invalid or out of range slot")
	}
	return slots.Slot(n), nil
}
