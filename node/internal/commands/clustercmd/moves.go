package clustercmd

import (
	"errors"
	"fmt"

	"github.com/slotd/slotd/migrate"
	"github.com/slotd/slotd/node/internal/engine"
)

// CLUSTER MIGRATESLOTS SLOTSRANGE first last [first last ...] NODE id [SLOTSRANGE ...]
func (h *handlers) migrateSlots(c *engine.Call) error {
	var orders []migrate.Order
	for i := 2; i < len(c.Args); i += 2 {
		if !c.ArgIs(i, "SLOTSRANGE") {
			return engine.ErrSyntax
		}
		if len(orders) == migrate.MaxActive {
			return migrate.ErrTooMany
		}
		var order migrate.Order
		for i++; i+1 < len(c.Args) && !c.ArgIs(i, "NODE"); i += 2 {
			if err := addRange(&order, c.Arg(i), c.Arg(i+1)); err != nil {
				return err
			}
		}
		if i+1 >= len(c.Args) || order.Slots.IsEmpty() {
			return engine.ErrSyntax
		}
		order.TargetID = string(c.Arg(i + 1))
		orders = append(orders, order)
	}
	c.Reply.OK()
	_, err := h.moves.Export(orders)
	return err
}

func addRange(order *migrate.Order, from, to []byte) error {
	first, err := parseSlot(from)
	if err != nil {
		return err
	}
	last, err := parseSlot(to)
	if err != nil {
		return err
	}
	if first > last {
		return fmt.Errorf("start slot number %d is greater than end slot number %d", first, last)
	}
	for slot := first; slot <= last; slot++ {
		if order.Slots.Has(slot) {
			return fmt.Errorf("Slot %d specified multiple times", slot)
		}
		order.Slots.Add(slot)
	}
	return nil
}

func (h *handlers) cancelSlotMigrations(c *engine.Call) error {
	if !h.moves.CancelExports() {
		return errors.New("No migrations ongoing")
	}
	c.Reply.OK()
	return nil
}

func (h *handlers) getSlotMigrations(c *engine.Call) error {
	reports, w := h.moves.Reports(), c.Reply
	w.Array(len(reports))
	for _, r := range reports {
		w.Map(16)
		textField(w, "name", r.ID)
		textField(w, "operation", string(r.Operation))
		textField(w, "slot_ranges", slotRanges(r.Move))
		textField(w, "target_node", r.TargetID)
		textField(w, "source_node", r.SourceID)
		intField(w, "create_time", r.Created.Unix())
		intField(w, "last_update_time", r.Updated.Unix())
		intField(w, "last_ack_time", r.LastActive.Unix())
		textField(w, "state", string(r.State))
		textField(w, "message", r.Message)
		intField(w, "cow_size", 0) // nothing forks
		intField(w, "remaining_repl_size", r.BytesQueued-r.BytesDone)
		intField(w, "keys_done", r.KeysDone)
		intField(w, "keys_total", r.KeysTotal)
		intField(w, "bytes_done", r.BytesDone)
		intField(w, "bytes_total", r.BytesTotal)
	}
	return nil
}

// CLUSTER SYNCSLOTS move-id source-id keys [field value ...]
func (h *handlers) syncSlots(c *engine.Call) error {
	if c.ArgIs(2, "STORE") {
		return h.persistSlots(c)
	}
	if c.ArgIs(2, "ORDER") {
		return h.takeOrder(c)
	}
	keys, err := c.IntAtLeast(4, 0, engine.ErrNotInteger)
	if err != nil {
		return err
	}
	source := h.View().Node(string(c.Arg(3)))
	if source == nil {
		return errUnknownNode(c.Arg(3))
	}
	var pairs []string
	for _, arg := range c.Args[5:] {
		pairs = append(pairs, string(arg))
	}
	reply, serve, err := h.moves.Accept(string(c.Arg(2)), source.ID, int64(keys), pairs)
	if err != nil {
		return err
	}
	c.Client.TakeOver(serve)
	c.Reply.Simple(reply)
	return nil
}

// CLUSTER SYNCSLOTS STORE primary-id offset SYNC|SAVE [field value ...]
func (h *handlers) persistSlots(c *engine.Call) error {
	if len(c.Args)%2 != 0 || !c.ArgIs(5, "SYNC") && !c.ArgIs(5, "SAVE") {
		return engine.ErrSyntax
	}
	offset, err := c.Int64(4)
	if err != nil {
		return err
	}
	primaryID, save := string(c.Arg(3)), c.ArgIs(5, "SAVE")
	return c.Background(func() func(*engine.Call) error {
		err := h.moves.Persist(primaryID, offset, save)
		return func(c *engine.Call) error {
			c.Reply.OK()
			return err
		}
	})
}
