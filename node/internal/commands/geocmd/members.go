package geocmd

import (
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/types/geo"
	"github.com/slotd/slotd/node/internal/data/types/zset"
	"github.com/slotd/slotd/node/internal/engine"
)

type addOptions struct{ onlyNew, onlyExisting, countChanged bool }

// parse returns the index of the first longitude.
func (o *addOptions) parse(c *engine.Call) (first int, err error) {
	for first = 2; ; first++ {
		switch rest := len(c.Args) - first; {
		case c.ArgIs(first, "NX"):
			o.onlyNew = true
		case c.ArgIs(first, "XX"):
			o.onlyExisting = true
		case c.ArgIs(first, "CH"):
			o.countChanged = true
		case rest == 0 || rest%3 != 0 || o.onlyNew && o.onlyExisting:
			return 0, engine.ErrSyntax
		default:
			return first, nil
		}
	}
}

func geoadd(c *engine.Call) error {
	var o addOptions
	first, err := o.parse(c)
	if err != nil {
		return err
	}
	scores := make([]float64, 0, 16)
	for i := first; i < len(c.Args); i += 3 {
		p, err := parsePoint(c, i)
		if err != nil {
			return err
		}
		scores = append(scores, p.Score())
	}
	z, err := c.WriteSortedSet(c.Arg(1))
	if err != nil {
		return err
	}
	before, changed := z.Len(), 0
	for i, score := range scores {
		member := c.Arg(first + 3*i + 2)
		if o.onlyNew || o.onlyExisting {
			if _, exists := z.Score(member); exists != o.onlyExisting {
				continue
			}
		}
		if old, existed := z.Add(member, score); !existed || old != score {
			changed++
		}
	}
	if o.countChanged {
		c.Reply.Int(changed)
	} else {
		c.Reply.Int(z.Len() - before)
	}
	if changed > 0 {
		c.Changed(c.Arg(1), config.NotifySortedSet, "zadd")
	}
	return nil
}

func locate(z *zset.Set, member []byte) (geo.Point, bool) {
	score, found := z.Score(member)
	return geo.FromScore(score), found
}

func geopos(c *engine.Call) error {
	z, err := c.ReadSortedSet(c.Arg(1))
	if err != nil {
		return err
	}
	c.Reply.Array(len(c.Args) - 2)
	for _, member := range c.Args[2:] {
		if p, found := locate(z, member); found {
			replyPoint(c.Reply, p)
		} else {
			c.Reply.NullArray()
		}
	}
	return nil
}

func geohash(c *engine.Call) error {
	z, err := c.ReadSortedSet(c.Arg(1))
	if err != nil {
		return err
	}
	c.Reply.Array(len(c.Args) - 2)
	for _, member := range c.Args[2:] {
		if p, found := locate(z, member); found {
			text := p.Geohash()
			c.Reply.Bulk(text[:])
		} else {
			c.Reply.Null()
		}
	}
	return nil
}

func geodist(c *engine.Call) (err error) {
	unit := 1.0
	if len(c.Args) > 5 {
		return engine.ErrSyntax
	}
	if len(c.Args) == 5 {
		if unit, err = parseUnit(c.Arg(4)); err != nil {
			return err
		}
	}
	z, err := c.ReadSortedSet(c.Arg(1))
	if err != nil {
		return err
	}
	a, foundA := locate(z, c.Arg(2))
	b, foundB := locate(z, c.Arg(3))
	if foundA && foundB {
		replyDistance(c.Reply, geo.Distance(a, b)/unit)
	} else {
		c.Reply.Null()
	}
	return nil
}
