package clustercmd

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/slots"
)

// slotMetrics are in the order of the reply. All but the first need cluster-slot-stats-enabled.
var slotMetrics = [...]string{"key-count", "cpu-usec", "network-bytes-in", "network-bytes-out"}

type slotRow struct {
	slot   slots.Slot
	values [len(slotMetrics)]int64
}

// ShardSlots returns the slots of the node, or of its primary.
func ShardSlots(view *gossip.View) slots.Set {
	return slots.SetOf(cmp.Or(view.Node(view.Self.PrimaryID), view.Self).Slots...)
}

// CLUSTER SLOT-STATS SLOTSRANGE first last | ORDERBY metric [LIMIT count] [ASC|DESC]
func (h *handlers) slotStats(c *engine.Call) error {
	metrics := slotMetrics[:1]
	if c.Config.ClusterSlotStatsEnabled {
		metrics = slotMetrics[:]
	}
	var rows []slotRow
	var err error
	switch {
	case c.ArgIs(2, "SLOTSRANGE") && len(c.Args) == 5:
		rows, err = h.slotsInRange(c)
	case c.ArgIs(2, "ORDERBY"):
		rows, err = h.slotsInOrder(c, metrics)
	default:
		err = fmt.Errorf("unknown subcommand or wrong number of arguments for '%s'. Try CLUSTER HELP.", c.Arg(1))
	}
	if err != nil {
		return err
	}
	c.Reply.Array(len(rows))
	for _, row := range rows {
		c.Reply.Array(2)
		c.Reply.Int(int(row.slot))
		c.Reply.Map(len(metrics))
		for i, name := range metrics {
			intField(c.Reply, name, row.values[i])
		}
	}
	return nil
}

func (h *handlers) slotRows(c *engine.Call, first, last slots.Slot) (rows []slotRow) {
	shard := ShardSlots(h.View())
	for slot := range shard.All() {
		if first <= slot && slot <= last {
			usage := c.Engine().SlotUsage.Of(slot)
			rows = append(rows, slotRow{slot, [...]int64{int64(c.Engine().Store.SlotLen(slot)), usage.CPU.Microseconds(), usage.BytesIn, usage.BytesOut}})
		}
	}
	return rows
}

func (h *handlers) slotsInRange(c *engine.Call) ([]slotRow, error) {
	first, err := parseSlot(c.Arg(3))
	if err != nil {
		return nil, err
	}
	last, err := parseSlot(c.Arg(4))
	if err != nil {
		return nil, err
	}
	if first > last {
		return nil, fmt.Errorf("Start slot number %d is greater than end slot number %d", first, last)
	}
	return h.slotRows(c, first, last), nil
}

func (h *handlers) slotsInOrder(c *engine.Call, metrics []string) ([]slotRow, error) {
	metric := slices.IndexFunc(metrics, func(name string) bool { return c.ArgIs(3, name) })
	if metric < 0 {
		return nil, errors.New("Unrecognized sort metric for ORDERBY.")
	}
	limit, direction := slots.Count, -1
	var limits, directions int
	for i := 4; i < len(c.Args); i++ {
		switch {
		case c.ArgIs(i, "LIMIT") && i+1 < len(c.Args):
			var err error
			i++
			if limit, err = c.Int(i); err != nil || limit < 1 || limit > slots.Count {
				return nil, errors.New("Limit has to lie in between 1 and 16384 (maximum number of slots).")
			}
			limits++
		case c.ArgIs(i, "ASC"):
			direction = 1
			directions++
		case c.ArgIs(i, "DESC"):
			directions++
		default:
			return nil, engine.ErrSyntax
		}
		if limits > 1 || directions > 1 {
			return nil, errors.New("Multiple filters of the same type are disallowed.")
		}
	}
	rows := h.slotRows(c, 0, slots.Count-1)
	slices.SortFunc(rows, func(a, b slotRow) int {
		return cmp.Or(direction*cmp.Compare(a.values[metric], b.values[metric]), cmp.Compare(a.slot, b.slot))
	})
	return rows[:min(limit, len(rows))], nil
}
