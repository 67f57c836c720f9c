package listcmd

import (
	"github.com/slotd/slotd/node/internal/commands/internal/collection"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/types/list"
	"github.com/slotd/slotd/node/internal/engine"
)

func llen(c *engine.Call) error {
	l, err := c.ReadList(c.Arg(1))
	if err != nil {
		return err
	}
	c.Reply.Int(l.Len())
	return nil
}

func lindex(c *engine.Call) error {
	l, err := c.ReadList(c.Arg(1))
	if err != nil {
		return err
	}
	if l.Len() == 0 {
		c.Reply.Null()
		return nil
	}
	index, inRange, err := parseIndex(c, l)
	if inRange {
		c.Reply.Bulk(l.Index(index))
	} else {
		c.Reply.Null()
	}
	return err
}

func lset(c *engine.Call) error {
	l, err := c.WriteList(c.Arg(1))
	if err != nil {
		return err
	}
	if l.Len() == 0 {
		return engine.ErrNoSuchKey
	}
	index, inRange, err := parseIndex(c, l)
	if err != nil {
		return err
	}
	if !inRange {
		return engine.Error("ERR index out of range")
	}
	l.Set(index, c.Arg(3))
	c.Changed(c.Arg(1), config.NotifyList, "lset")
	c.Reply.OK()
	return nil
}

func parseIndex(c *engine.Call, l *list.List) (index int, inRange bool, err error) {
	if index, err = c.Int(2); index < 0 {
		index += l.Len()
	}
	return index, err == nil && index >= 0 && index < l.Len(), err
}

func lrange(c *engine.Call) error {
	span, err := collection.ParseSpan(c, 2)
	if err != nil {
		return err
	}
	l, err := c.ReadList(c.Arg(1))
	if err != nil {
		return err
	}
	from, to := span.Within(l.Len())
	c.Reply.Array(to - from)
	for element := range l.Walk(list.Head, from, to-from) {
		c.Reply.Bulk(element)
	}
	return nil
}

func ltrim(c *engine.Call) error {
	span, err := collection.ParseSpan(c, 2)
	if err != nil {
		return err
	}
	l, err := c.WriteList(c.Arg(1))
	if err != nil {
		return err
	}
	if l.Len() > 0 {
		from, to := span.Within(l.Len())
		l.Drop(list.Tail, l.Len()-to)
		l.Drop(list.Head, from)
		c.Changed(c.Arg(1), config.NotifyList, "ltrim")
	}
	c.Reply.OK()
	return nil
}
