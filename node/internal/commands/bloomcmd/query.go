package bloomcmd

import "github.com/slotd/slotd/node/internal/engine"

// BF.EXISTS key item
func exists(c *engine.Call) error {
	f, _ := readFilter(c) // RedisBloom finds nothing in a key of another type
	for _, item := range c.Args[2:] {
		c.Reply.Bool(f != nil && f.Has(item))
	}
	return nil
}

// BF.MEXISTS key item [item ...]
func mexists(c *engine.Call) error {
	c.Reply.Array(len(c.Args) - 2)
	return exists(c)
}

// BF.CARD key
func card(c *engine.Call) error {
	f, err := readFilter(c)
	switch {
	case err != nil:
		return err
	case f == nil:
		c.Reply.Int(0)
	default:
		c.Reply.Int64(f.Count())
	}
	return nil
}

// BF.INFO key [CAPACITY | SIZE | FILTERS | ITEMS | EXPANSION]
func info(c *engine.Call) error {
	if len(c.Args) > 3 {
		return c.ErrArity()
	}
	f, err := readFilter(c)
	if err != nil {
		return err
	} else if f == nil {
		return errNotFound
	}
	start, shown := c.Reply.Len(), 0
	all := len(c.Args) == 2
	labelled := all || c.Reply.RESP3
	for _, field := range []struct {
		option, label string
		value         int64
	}{
		{"CAPACITY", "Capacity", f.Capacity()},
		{"SIZE", "Size", int64(f.Size())},
		{"FILTERS", "Number of filters", int64(f.Layers())},
		{"ITEMS", "Number of items inserted", f.Count()},
		{"EXPANSION", "Expansion rate", f.Expansion()},
	} {
		if !all && !c.ArgIs(2, field.option) {
			continue
		}
		if shown++; labelled {
			c.Reply.Simple(field.label)
		}
		if field.option == "EXPANSION" && field.value == 0 {
			c.Reply.Null()
		} else {
			c.Reply.Int64(field.value)
		}
	}
	switch {
	case shown == 0:
		return engine.Error("Invalid information value")
	case labelled:
		c.Reply.MapAt(start, shown)
	default:
		c.Reply.ArrayAt(start, shown)
	}
	return nil
}
