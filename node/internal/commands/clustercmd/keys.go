package clustercmd

import (
	"bytes"

	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/slots"
)

const keysAtOnce = 256

func keySlot(c *engine.Call) error {
	c.Reply.Int(int(slots.ForKey(c.Arg(2))))
	return nil
}

func countKeysInSlot(c *engine.Call) error {
	slot, err := c.Int(2)
	if err != nil {
		return err
	}
	if slot < 0 || slot >= slots.Count {
		return engine.Error("ERR Invalid slot")
	}
	c.Reply.Int(c.DB().SlotLen(slots.Slot(slot)))
	return nil
}

// getKeysInSlot lists expired keys too, so that it agrees with the count and a
// tool that moves keys until none is left comes to an end.
func getKeysInSlot(c *engine.Call) error {
	number, err := c.Int(2)
	if err != nil {
		return err
	}
	limit, err := c.Int(3)
	if err != nil {
		return err
	}
	if number < 0 || number >= slots.Count || limit < 0 {
		return engine.Error("ERR Invalid slot or number of keys")
	}
	slot := slots.Slot(number)
	c.WithSlot(slot, func() {
		left := min(limit, c.DB().SlotLen(slot))
		c.Reply.Array(left)
		var entries []store.Entry
		for cursor := store.SlotStart(slot); left > 0; {
			entries, cursor = c.DB().Scan(entries[:0], cursor, min(left, keysAtOnce))
			for _, e := range entries[:min(left, len(entries))] {
				c.Reply.Bulk(e.Name())
				left--
			}
		}
	})
	return nil
}

// CLUSTER FLUSHSLOT slot [ASYNC | SYNC]
func (h *handlers) flushSlot(c *engine.Call) error {
	slot, err := parseSlot(c.Arg(2))
	if err != nil {
		return err
	}
	if len(c.Args) > 4 || len(c.Args) == 4 && !c.ArgIs(3, "ASYNC") && !c.ArgIs(3, "SYNC") {
		return engine.ErrSyntax
	}
	if err := h.Route(c, slot); err != nil && !c.Client.Replay {
		return err
	}
	for db := range c.Engine().Store.DBs() {
		c.InDB(db, func() { deleteSlot(c, slot) })
	}
	c.Reply.OK()
	return nil
}

func deleteSlot(c *engine.Call, slot slots.Slot) {
	var names [][]byte
	for cursor, end := store.SlotStart(slot), store.SlotStart(slot+1); cursor < end; names = names[:0] {
		cursor = c.Scan(cursor, end, keysAtOnce, func(e store.Entry) { names = append(names, bytes.Clone(e.Name())) })
		for _, name := range names {
			if c.Delete(name) {
				c.Changed(name, config.NotifyGeneric, "del")
				c.Propagate("DEL", name)
			}
		}
	}
}
