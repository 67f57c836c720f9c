package hllcmd

import (
	"github.com/slotd/slotd/node/internal/data/types/hll"
	"github.com/slotd/slotd/node/internal/engine"
)

// open returns the sketch in the result of a string's lookup, or nil if the key is missing.
func open(value []byte, exists bool, err error) (hll.Sketch, error) {
	if err != nil || !exists {
		return nil, err
	}
	s, err := hll.Open(value)
	return s, asReply(err)
}

// asReply keeps the code that the text of an error from package hll starts with.
func asReply(err error) error {
	if err == nil {
		return nil
	}
	return engine.Error(err.Error())
}

// workingCopy lets a command find a sparse sketch corrupt halfway through, and
// leave the key as it was. A missing one is empty.
func workingCopy(c *engine.Call, s hll.Sketch) hll.Sketch {
	const roomToGrow = 256
	if s == nil {
		return hll.New()
	}
	return append(c.Scratch(len(s)+roomToGrow), s...)
}

// inPlace returns a key's sketch for the command to change.
func inPlace(c *engine.Call, key []byte, s hll.Sketch) hll.Sketch {
	return c.Resize(key, len(s), 0, len(s))
}

// save writes a working copy back. The key keeps its expiry.
func save(c *engine.Call, key []byte, s hll.Sketch) { copy(inPlace(c, key, s), s) }
