package keycmd

import (
	"bytes"
	"math"

	"github.com/slotd/slotd/internal/glob"
	"github.com/slotd/slotd/node/internal/commands/internal/collection"
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/slots"
)

// search is what SCAN or KEYS looks for.
type search struct {
	pattern  []byte
	typeName []byte
	byType   bool
	count    int
}

// KEYS pattern
func keys(c *engine.Call) error {
	search{pattern: c.Arg(1), count: math.MaxInt}.replyWithKeys(c, 0, store.End)
	return nil
}

// SCAN cursor [MATCH pattern] [COUNT count] [TYPE type]
func scan(c *engine.Call) error {
	cursor, err := c.Cursor(1)
	if err != nil {
		return err
	}
	s, err := parseSearch(c, func(int) error { return engine.ErrSyntax })
	if err != nil {
		return err
	}

	// The cursor comes first in the reply, but is known last.
	start := c.Reply.Len()
	next := s.replyWithKeys(c, min(store.Cursor(cursor), store.End), store.End)
	collection.InsertCursor(c, start, uint64(next))
	return nil
}

// parseSearch reads the options after the cursor, and gives other the index of any that it does not know.
func parseSearch(c *engine.Call, other func(i int) error) (s search, err error) {
	s = search{pattern: []byte("*"), count: 10}
	for i := 2; i < len(c.Args) && err == nil; i += 2 {
		switch {
		case c.ArgIs(i, "NOVALUES"):
			err = collection.ErrNoValues
		case i+1 == len(c.Args):
			err = engine.ErrSyntax
		case c.ArgIs(i, "MATCH"):
			s.pattern = c.Arg(i + 1)
		case c.ArgIs(i, "TYPE"):
			s.typeName, s.byType = c.Arg(i+1), true
		case c.ArgIs(i, "COUNT"):
			if s.count, err = c.Int(i + 1); err == nil && s.count < 1 {
				err = engine.ErrSyntax
			}
		default:
			err = other(i)
		}
	}
	return s, err
}

// replyWithKeys writes an array of the keys found, and returns the next cursor, or 0 at the end.
func (s search) replyWithKeys(c *engine.Call, cursor, end store.Cursor) store.Cursor {
	if slot, ok := soleSlot(s.pattern); ok {
		cursor, end = max(cursor, store.SlotStart(slot)), min(end, store.SlotStart(slot+1))
	}
	start, found, everyName := c.Reply.Len(), 0, string(s.pattern) == "*"
	cursor = c.Scan(cursor, end, s.count, func(e store.Entry) {
		if (everyName || glob.Match(s.pattern, e.Name())) && (!s.byType || s.hasType(c, e)) {
			c.Reply.Bulk(e.Name())
			found++
		}
	})
	if c.Reply.ArrayAt(start, found); cursor >= end {
		return 0
	}
	return cursor
}

func (s search) hasType(c *engine.Call, e store.Entry) bool {
	d, err := c.Engine().Types.Of(e.Kind())
	return err == nil && engine.Is(s.typeName, d.Name)
}

// soleSlot returns the slot of every name that fits a pattern, if the pattern is
// a plain name or has a whole hash tag before its first wildcard.
func soleSlot(pattern []byte) (slots.Slot, bool) {
	wildcard := bytes.IndexAny(pattern, "*?[\\")
	if wildcard < 0 {
		return slots.ForKey(pattern), true
	}
	return slots.ForKey(pattern[:wildcard]), slots.HasTag(pattern[:wildcard])
}

// RANDOMKEY
func randomkey(c *engine.Call) error {
	if name, found := c.RandomKey(); found {
		c.Reply.Bulk(name)
	} else {
		c.Reply.Null()
	}
	return nil
}
