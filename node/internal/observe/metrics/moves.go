package metrics

import (
	"strings"

	"github.com/slotd/slotd/migrate"
)

type outcome struct {
	operation migrate.Operation
	state     migrate.State
}

// endedMoves goes on counting after the service has forgotten a move.
type endedMoves struct {
	counts  map[outcome]int64
	counted map[string]bool // by ID, of those that the service still reports
}

func (c *collector) collectMoves(out output) {
	if c.ended.counts == nil {
		c.ended.counts = map[outcome]int64{}
	}
	counted := map[string]bool{}
	active, keysLeft := map[migrate.Operation]int64{}, map[migrate.Operation]int64{}
	for _, move := range c.Moves.Reports() {
		if move.State.IsFinal() {
			if counted[move.ID] = true; !c.ended.counted[move.ID] {
				c.ended.counts[outcome{move.Operation, move.State}]++
			}
		} else {
			active[move.Operation]++
			keysLeft[move.Operation] += max(move.KeysTotal-move.KeysDone, 0)
		}
	}
	c.ended.counted = counted

	for _, operation := range []migrate.Operation{migrate.Exporting, migrate.Importing} {
		side := label{"operation", strings.ToLower(string(operation))}
		out.gauge("moves_active", "Atomic slot moves that are queued or running.", active[operation], side)
		out.gauge("moves_keys_left", "Keys that those moves have yet to carry, as an estimate.", keysLeft[operation], side)
		for _, state := range []migrate.State{migrate.Succeeded, migrate.Failed, migrate.Cancelled} {
			out.counter("moves_total", "Atomic slot moves that have ended.", c.ended.counts[outcome{operation, state}], side, label{"outcome", string(state)})
		}
	}
}
