package bitcmd

import (
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/data/types/bitmap"
	"github.com/slotd/slotd/node/internal/engine"
)

func bitop(c *engine.Call) error {
	var combine func(dst, src []byte)
	switch {
	case c.ArgIs(1, "AND"):
		combine = bitmap.And
	case c.ArgIs(1, "OR"):
		combine = bitmap.Or
	case c.ArgIs(1, "XOR"):
		combine = bitmap.Xor
	case !c.ArgIs(1, "NOT"):
		return engine.ErrSyntax
	case len(c.Args) > 4:
		return engine.Error("ERR BITOP NOT must be called with a single source key.")
	}
	sources, length := make([][]byte, 0, 8), 0
	for _, key := range c.Args[3:] {
		value, _, err := c.ReadString(key)
		if err != nil {
			return err
		}
		sources, length = append(sources, value), max(length, len(value))
	}

	result := c.Scratch(length)[:length]
	// Each piece stays in the cache while all the sources pass over it.
	for at := 0; at < length; at += bitmap.PieceBytes {
		pieceOf := func(b []byte) []byte { return b[min(at, len(b)):min(at+bitmap.PieceBytes, len(b))] }
		piece := pieceOf(result)
		clear(piece[copy(piece, pieceOf(sources[0])):])
		for _, source := range sources[1:] {
			combine(piece, pieceOf(source))
		}
		if combine == nil {
			bitmap.Not(piece)
		}
	}
	if destination := c.Arg(2); length > 0 {
		c.SetString(destination, result, store.NoExpiry)
		c.Changed(destination, config.NotifyString, "set")
	} else if c.Delete(destination) {
		c.Changed(destination, config.NotifyGeneric, "del")
	}
	c.Reply.Int(length)
	return nil
}
