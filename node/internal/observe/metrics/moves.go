package metrics

import (
	"strings"

	"github.com/slotd/slotd/node/internal/cluster/moves"
)

type outcome struct {
	operation moves.Operation
	state     moves.State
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
	active, keysLeft := map[moves.Operation]int64{}, map[moves.Operation]int64{}
	for _, move := range c.Moves.Reports() {
		switch move.State {
		case moves.Succeeded, moves.Failed, moves.Cancelled:
			if counted[move.ID] = true; !c.ended.counted[move.ID] {
				c.ended.counts[outcome{move.Operation, move.State}]++
			}
		default:
			active[move.Operation]++
			keysLeft[move.Operation] += max(move.KeysTotal-move.KeysDone, 0)
		}
	}
	c.ended.counted = counted

	for _, operation := range []moves.Operation{moves.Exporting, moves.Importing} {
		side := label{"operation", strings.ToLower(string(operation))}
		out.gauge("moves_active", "Atomic slot moves that are queued or running.", active[operation], side)
		out.gauge("moves_keys_left", "Keys that those moves have yet to carry, as an estimate.", keysLeft[operation], side)
		for _, state := range []moves.State{moves.Succeeded, moves.Failed, moves.Cancelled} {
			out.counter("moves_total", "Atomic slot moves that have ended.", c.ended.counts[outcome{operation, state}], side, label{"outcome", string(state)})
		}
	}
}
