package history

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/anishathalye/porcupine"
)

// The ways in which a check can fail.
var (
	ErrNotLinearizable = errors.New("no order of the operations explains their results")
	ErrUndecided       = errors.New("the check ran out of time")
)

// Check returns nil only if the history is shown to be linearizable within limit.
func (h *History) Check(limit time.Duration) error {
	switch porcupine.CheckOperationsTimeout(model(), h.effects(), limit) {
	case porcupine.Ok:
		return nil
	case porcupine.Illegal:
		return fmt.Errorf("%s: %w", h.Key, ErrNotLinearizable)
	default:
		return fmt.Errorf("%s: %w", h.Key, ErrUndecided)
	}
}

// effects returns the operations that have to be put in order. An open one ends
// after all the others, where taking effect is the same as never doing so.
func (h *History) effects() (effects []porcupine.Operation) {
	var end time.Duration
	for _, op := range h.Operations {
		end = max(end, op.Answered+1)
	}
	lanes := map[int]int{} // a picture has a row for each number up to the highest
	for i := range h.Operations {
		op := &h.Operations[i]
		answered, owner := op.Answered, op.Client
		if op.IsOpen() {
			answered, owner = end, -1-i // its client goes on to other operations
		} else if op.Outcome != Done {
			continue
		}
		if _, known := lanes[owner]; !known {
			lanes[owner] = len(lanes)
		}
		effects = append(effects, porcupine.Operation{
			ClientId: lanes[owner], Input: op, Output: op, Call: int64(op.Sent), Return: int64(answered), Metadata: op.Node,
		})
	}
	return effects
}

// Save writes the history to name.json in dir, and to name.html a picture of
// the longest orders that Porcupine finds within limit.
func (h *History) Save(dir, name string, limit time.Duration) error {
	text, err := json.MarshalIndent(h, "", "\t")
	if err != nil {
		return err
	}
	_, orders := porcupine.CheckOperationsVerbose(model(), h.effects(), limit)
	path := filepath.Join(dir, name)
	return errors.Join(os.WriteFile(path+".json", text, 0o644), porcupine.VisualizePath(model(), orders, path+".html"))
}
