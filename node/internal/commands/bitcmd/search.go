package bitcmd

import (
	"github.com/slotd/slotd/node/internal/data/types/bitmap"
	"github.com/slotd/slotd/node/internal/engine"
)

// indexRange is inclusive. A negative index counts from the end of the string.
type indexRange struct {
	start, end int64
	unit       int64 // in bits
}

func wholeString() indexRange { return indexRange{start: 0, end: -1, unit: 8} }

// parseUnit reads the BYTE or BIT at i, if the arguments go that far.
func (r *indexRange) parseUnit(c *engine.Call, i int) error {
	switch {
	case c.ArgIs(i, "BIT"):
		r.unit = 1
	case i < len(c.Args) && !c.ArgIs(i, "BYTE"):
		return engine.ErrSyntax
	}
	return nil
}

// within returns the bits of the range that the string has, if there are any.
func (r indexRange) within(value []byte) (bitmap.Span, bool) {
	length := int64(len(value)) * 8 / r.unit
	resolve := func(index int64) int64 {
		if index < 0 {
			return max(length+index, 0)
		}
		return index
	}
	start, end := resolve(r.start), min(resolve(r.end), length-1)
	return bitmap.Span{First: start * r.unit, Last: (end+1)*r.unit - 1}, start <= end
}

func bitcount(c *engine.Call) error {
	value, exists, err := c.ReadString(c.Arg(1))
	if err != nil || !exists {
		c.Reply.Int(0)
		return err
	}
	r := wholeString()
	if len(c.Args) > 5 {
		return engine.ErrSyntax
	}
	if len(c.Args) > 2 {
		if r.start, err = c.Int64(2); err != nil && len(c.Args) == 3 {
			return engine.ErrSyntax // as in Redis: only Valkey takes a start without an end
		} else if err != nil {
			return err
		}
	}
	if len(c.Args) > 3 {
		if r.end, err = c.Int64(3); err != nil {
			return err
		}
	}
	if r.end < r.start && r.start < 0 {
		// Backwards, although both ends might be cut to the first index.
		c.Reply.Int(0)
		return nil
	}
	if err := r.parseUnit(c, 4); err != nil {
		return err
	}
	if span, ok := r.within(value); ok {
		c.Reply.Int64(bitmap.Count(value, span))
	} else {
		c.Reply.Int(0)
	}
	return nil
}

func bitpos(c *engine.Call) error {
	bit, err := c.Int(2)
	if err != nil {
		return err
	}
	if bit != 0 && bit != 1 {
		return engine.Error("ERR The bit argument must be 1 or 0.")
	}
	value, exists, err := c.ReadString(c.Arg(1))
	if err != nil || !exists {
		c.Reply.Int(-bit) // a missing key is all zeros: 0 is at 0, and 1 is nowhere
		return err
	}
	r, err := parseSearchRange(c)
	if err != nil {
		return err
	}
	span, ok := r.within(value)
	if !ok {
		c.Reply.Int(-1)
		return nil
	}
	switch offset, found := bitmap.Find(value, span, bit == 1); {
	case found:
		c.Reply.Int64(offset)
	case bit == 0 && len(c.Args) <= 4:
		c.Reply.Int64(span.Last + 1) // with no end given, the zeros past the string count
	default:
		c.Reply.Int(-1)
	}
	return nil
}

func parseSearchRange(c *engine.Call) (r indexRange, err error) {
	r = wholeString()
	if len(c.Args) > 6 {
		return r, engine.ErrSyntax
	}
	if len(c.Args) > 3 {
		r.start, err = c.Int64(3)
	}
	if err == nil {
		err = r.parseUnit(c, 5)
	}
	if err == nil && len(c.Args) > 4 {
		r.end, err = c.Int64(4)
	}
	return r, err
}
