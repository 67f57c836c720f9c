package hllcmd

import (
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/types/hll"
	"github.com/slotd/slotd/node/internal/engine"
)

func pfadd(c *engine.Call) error {
	key, elements := c.Arg(1), c.Args[2:]
	s, err := open(c.WriteString(key))
	if err != nil {
		return err
	}
	changed, dense := s == nil, s != nil && s.IsDense()
	if dense {
		// Few elements change a large sketch, so most calls never write.
		for len(elements) > 0 && s.Covers(elements[0]) {
			elements = elements[1:]
		}
		if len(elements) > 0 {
			s = inPlace(c, key, s)
		}
	} else {
		s = workingCopy(c, s)
	}
	for _, element := range elements {
		var raised bool
		if s, raised, err = s.Add(element, c.Config.Limits.HLLSparseMaxBytes); err != nil {
			return asReply(err)
		}
		changed = changed || raised
	}
	if changed {
		if s.MarkStale(); !dense {
			save(c, key, s)
		}
		c.Changed(key, config.NotifyString, "pfadd")
	}
	c.Reply.Bit(changed)
	return nil
}

func pfcount(c *engine.Call) error {
	if len(c.Args) > 2 {
		var union hll.Union
		if _, err := gather(c, &union); err != nil {
			return err
		}
		c.Reply.Int64(union.Count())
		return nil
	}
	key := c.Arg(1)
	s, err := open(c.ReadString(key))
	if s == nil {
		c.Reply.Int(0)
		return err
	}
	count, fresh := s.CachedCount()
	if !fresh {
		if count, err = s.Count(); err != nil {
			return asReply(err)
		}
		// The cached count is part of the value, so only a node that takes writes may store it.
		if c.MayWrite() {
			inPlace(c, key, s).CacheCount(count)
			c.Changed(key, config.NotifyString, "")
		}
	}
	c.Reply.Int64(count)
	return nil
}

// gather includes the sketch of every argument in the union.
func gather(c *engine.Call, union *hll.Union) (anyDense bool, err error) {
	for _, key := range c.Args[1:] {
		s, err := open(c.ReadString(key))
		if s != nil {
			anyDense, err = anyDense || s.IsDense(), asReply(union.Include(s))
		}
		if err != nil {
			return false, err
		}
	}
	return anyDense, nil
}

func pfmerge(c *engine.Call) error {
	var union hll.Union
	anyDense, err := gather(c, &union)
	if err != nil {
		return err
	}
	key := c.Arg(1)
	s, err := open(c.WriteString(key))
	if s = workingCopy(c, s); err == nil && anyDense {
		s, err = s.Dense()
	}
	if err == nil {
		s, err = s.Merge(&union, c.Config.Limits.HLLSparseMaxBytes)
	}
	if err != nil {
		return asReply(err)
	}
	save(c, key, s)
	c.Changed(key, config.NotifyString, "pfadd")
	c.Reply.OK()
	return nil
}
