package bitcmd

import (
	"bytes"

	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/data/types/bitmap"
	"github.com/slotd/slotd/node/internal/engine"
)

// A bitOperation fills a piece of the result from the same piece of each source. It may use two spare pieces of that length.
type bitOperation func(piece []byte, sources [][]byte, spare []byte)

// fold combines sources, which may be shorter than the piece.
func fold(combine func(dst, src []byte), piece []byte, sources [][]byte) {
	clear(piece[copy(piece, sources[0]):])
	for _, source := range sources[1:] {
		combine(piece, source)
	}
}

func folding(combine func(dst, src []byte)) bitOperation {
	return func(piece []byte, sources [][]byte, _ []byte) { fold(combine, piece, sources) }
}

func not(piece []byte, sources [][]byte, _ []byte) {
	copy(piece, sources[0])
	bitmap.Not(piece)
}

// onlyFirst is DIFF.
func onlyFirst(piece []byte, sources [][]byte, _ []byte) {
	fold(bitmap.Or, piece, sources[1:])
	bitmap.Not(piece)
	bitmap.And(piece, sources[0])
}

// onlyOthers is DIFF1.
func onlyOthers(piece []byte, sources [][]byte, _ []byte) {
	fold(bitmap.Or, piece, sources)
	bitmap.Xor(piece, sources[0])
}

// firstAndOthers is ANDOR.
func firstAndOthers(piece []byte, sources [][]byte, _ []byte) {
	fold(bitmap.Or, piece, sources[1:])
	bitmap.And(piece, sources[0])
}

// exactlyOne is ONE: the bits of any source, less those that a second one has.
func exactlyOne(piece []byte, sources [][]byte, spare []byte) {
	repeated, shared := spare[:len(piece)], spare[len(piece):2*len(piece)]
	clear(piece)
	clear(repeated)
	for _, source := range sources {
		copy(shared, piece)
		bitmap.And(shared, source)
		bitmap.Or(repeated, shared)
		bitmap.Or(piece, source)
	}
	bitmap.Xor(piece, repeated)
}

// parseOperation also reports whether Redis has had the operation only since 8.2.
func parseOperation(c *engine.Call) (_ bitOperation, newer bool, _ error) {
	var operation bitOperation
	switch {
	case c.ArgIs(1, "AND"):
		return folding(bitmap.And), false, nil
	case c.ArgIs(1, "OR"):
		return folding(bitmap.Or), false, nil
	case c.ArgIs(1, "XOR"):
		return folding(bitmap.Xor), false, nil
	case c.ArgIs(1, "NOT") && len(c.Args) > 4:
		return nil, false, engine.Error("ERR BITOP NOT must be called with a single source key.")
	case c.ArgIs(1, "NOT"):
		return not, false, nil
	case c.ArgIs(1, "ONE"):
		return exactlyOne, true, nil
	case c.ArgIs(1, "DIFF"):
		operation = onlyFirst
	case c.ArgIs(1, "DIFF1"):
		operation = onlyOthers
	case c.ArgIs(1, "ANDOR"):
		operation = firstAndOthers
	default:
		return nil, false, engine.ErrSyntax
	}
	if len(c.Args) == 4 {
		return nil, false, engine.Errorf("ERR BITOP %s must be called with at least two source keys.", bytes.ToUpper(c.Arg(1)))
	}
	return operation, true, nil
}

func bitop(c *engine.Call) error {
	operation, newer, err := parseOperation(c)
	if err != nil {
		return err
	}
	sources, length := make([][]byte, 0, 8), 0
	for _, key := range c.Args[3:] {
		value, _, err := c.ReadString(key)
		if err != nil {
			return err
		}
		sources, length = append(sources, value), max(length, len(value))
	}

	result, pieces := c.Scratch(length)[:length], make([][]byte, len(sources))
	var spare []byte
	if newer {
		spare = c.Scratch(2 * min(length, bitmap.PieceBytes))
	}
	// Each piece stays in the cache while all the sources pass over it.
	for at := 0; at < length; at += bitmap.PieceBytes {
		pieceOf := func(b []byte) []byte { return b[min(at, len(b)):min(at+bitmap.PieceBytes, len(b))] }
		for i, source := range sources {
			pieces[i] = pieceOf(source)
		}
		operation(pieceOf(result), pieces, spare)
	}
	// An older replica gets the outcome of an operation that it lacks.
	if destination := c.Arg(2); length > 0 {
		c.SetString(destination, result, store.NoExpiry)
		if c.Changed(destination, config.NotifyString, "set"); newer {
			c.Propagate("SET", destination, result)
		}
	} else if c.Delete(destination) {
		if c.Changed(destination, config.NotifyGeneric, "del"); newer {
			c.Propagate("DEL", destination)
		}
	}
	c.Reply.Int(length)
	return nil
}
