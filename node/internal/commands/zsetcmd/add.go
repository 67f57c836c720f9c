package zsetcmd

import (
	"math"

	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/types/zset"
	"github.com/slotd/slotd/node/internal/engine"
)

type addOptions struct{ nx, xx, gt, lt, ch, incr bool }

// parse reads the options and returns the index of the first score.
func (o *addOptions) parse(c *engine.Call) (first int, err error) {
	for first = 2; first < len(c.Args) && o.set(c.Arg(first)); first++ {
		continue
	}
	switch rest := len(c.Args) - first; {
	case rest == 0 || rest%2 != 0:
		err = engine.ErrSyntax
	case o.nx && o.xx:
		err = engine.Error("ERR XX and NX options at the same time are not compatible")
	case o.gt && o.lt || o.nx && (o.gt || o.lt):
		err = engine.Error("ERR GT, LT, and/or NX options at the same time are not compatible")
	case o.incr && rest > 2:
		err = engine.Error("ERR INCR option supports a single increment-element pair")
	}
	return first, err
}

func (o *addOptions) set(word []byte) (known bool) {
	switch {
	case engine.Is(word, "NX"):
		o.nx = true
	case engine.Is(word, "XX"):
		o.xx = true
	case engine.Is(word, "GT"):
		o.gt = true
	case engine.Is(word, "LT"):
		o.lt = true
	case engine.Is(word, "CH"):
		o.ch = true
	case engine.Is(word, "INCR"):
		o.incr = true
	default:
		return false
	}
	return true
}

// allow reports whether a member may go from its old score, if it has one, to a new one.
func (o *addOptions) allow(old float64, exists bool, score float64) bool {
	if !exists {
		return !o.xx
	}
	return !o.nx && !(o.gt && score <= old) && !(o.lt && score >= old)
}

func zadd(c *engine.Call) error    { return add(c, addOptions{}) }
func zincrby(c *engine.Call) error { return add(c, addOptions{incr: true}) }

func add(c *engine.Call, options addOptions) error {
	first, err := options.parse(c)
	if err != nil {
		return err
	}
	scores := make([]float64, 0, 16)
	for i := first; i < len(c.Args); i += 2 {
		score, err := c.Float(i)
		if err != nil {
			return err
		}
		scores = append(scores, score)
	}
	z, err := c.WriteSortedSet(c.Arg(1))
	if err != nil {
		return err
	}
	z.Prefetch(c.Upcoming(first + 1))
	if options.incr {
		return increment(c, z, options, c.Arg(first+1), scores[0])
	}

	conditional := options.nx || options.xx || options.gt || options.lt
	added, changed := 0, 0
	for i, score := range scores {
		member := c.Arg(first + 2*i + 1)
		if conditional {
			if old, exists := z.Score(member); !options.allow(old, exists, score) {
				continue
			}
		}
		old, existed := z.Add(member, score)
		if !existed {
			added++
		}
		if !existed || old != score {
			changed++
		}
	}
	if changed > 0 {
		c.Changed(c.Arg(1), config.NotifySortedSet, "zadd")
	}
	if options.ch {
		c.Reply.Int(changed)
	} else {
		c.Reply.Int(added)
	}
	return nil
}

func increment(c *engine.Call, z *zset.Set, options addOptions, member []byte, score float64) error {
	old, exists := z.Score(member)
	if exists {
		score += old
	}
	if !options.allow(old, exists, score) {
		c.Reply.Null()
		return nil
	}
	if math.IsNaN(score) {
		return engine.Error("ERR resulting score is not a number (NaN)")
	}
	if !exists || score != old {
		z.Add(member, score)
		c.Changed(c.Arg(1), config.NotifySortedSet, "zincr")
	}
	c.Reply.Double(score)
	return nil
}
