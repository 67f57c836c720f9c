package jsoncmd

import (
	"cmp"

	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/data/types/jsondoc"
)

// JSON.DEL key [path]
func del(c *call) error {
	path, err := c.path(2)
	if err = cmp.Or(c.atMost(3), err); err != nil {
		return err
	}
	e, removed := c.Write(c.Arg(1)), 0
	exists, err := c.open(e)
	if exists {
		removed, err = c.remove(e, path)
	}
	c.Reply.Int(removed)
	return err
}

// remove deletes the key along with its root, or with the root's last item.
func (c *call) remove(e store.Entry, path *jsondoc.Path) (count int, _ error) {
	const event = "json.del"
	matches, err := c.editor.Locate(path)
	if len(matches) == 0 {
		return 0, err
	} else if err := c.check(); err != nil {
		return 0, err
	}
	if count = 1; !path.IsRoot() {
		for i := range matches {
			c.editor.Remove(i)
		}
		document, removed := c.apply(e)
		if count = removed; !jsondoc.Root(document).IsEmpty() {
			c.put(c.Arg(1), e, document, event)
			return count, nil
		}
	}
	c.Delete(c.Arg(1))
	c.Changed(c.Arg(1), config.NotifyModule, event)
	return count, nil
}

// JSON.CLEAR key [path]
func clearValues(c *call) error {
	path, err := c.path(2)
	if err = cmp.Or(c.atMost(3), err); err != nil {
		return err
	}
	e, matches, err := c.locate(path)
	if err != nil {
		return err
	}
	for i, v := range matches {
		switch t := v.Type(); {
		case t.IsNumber() && v.Number().Float() != 0:
			c.editor.SetNumber(i, jsondoc.Number{})
		case t >= jsondoc.Array && !v.IsEmpty():
			c.editor.Clear(i)
		}
	}
	cleared, err := c.commit(e, "json.clear")
	c.Reply.Int(cleared)
	return err
}
