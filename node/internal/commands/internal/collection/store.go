package collection

import (
	"slices"

	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/engine"
)

// Store puts a result in place of whatever a key holds, or deletes the key if
// the result is empty. It replies with the result's length.
func Store(c *engine.Call, key []byte, result types.Collection, class config.KeyspaceEvents, event string) (changed bool) {
	c.Reply.Int(result.Len())
	switch {
	case result.Len() > 0:
		c.Set(key, result.Value(), store.NoExpiry)
		c.Changed(key, class, event)
	case c.Delete(key):
		c.Changed(key, config.NotifyGeneric, "del")
	default:
		return false
	}
	return true
}

// PropagateBatches journals "name key element..." as commands of bounded length.
func PropagateBatches(c *engine.Call, name string, key []byte, elements [][]byte) {
	const batchElements = 1024
	if !c.Journaling() {
		return
	}
	args := make([][]byte, 0, 1+min(len(elements), batchElements))
	for batch := range slices.Chunk(elements, batchElements) {
		c.Propagate(name, append(append(args, key), batch...)...)
	}
}

// Keep copies an element, so that it lasts for the call.
func Keep(c *engine.Call, element []byte) []byte {
	return append(c.Scratch(len(element)), element...)
}
