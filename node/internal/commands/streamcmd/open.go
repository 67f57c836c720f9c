package streamcmd

import (
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/stream"
	"github.com/slotd/slotd/node/internal/engine"
)

// These are not methods of Call because Go compiles a stream's generic trees anew in
// every package that can reach its type, which takes a second each time.

// readStream returns a stream for reading, or nil if the key is missing.
func readStream(c *engine.Call, name []byte) (*stream.Stream, error) {
	e := c.Read(name)
	if !e.Exists() {
		return nil, nil
	}
	if s, ok := e.Object().(*stream.Stream); ok {
		return s, nil
	}
	return nil, engine.ErrWrongType
}

// writeStream returns a stream to change in place, or nil if the key is missing.
func writeStream(c *engine.Call, name []byte) (*stream.Stream, error) {
	object, err := c.WriteObject(name, types.Stream)
	s, _ := object.(*stream.Stream)
	return s, err
}
