package bloomcmd

import (
	"github.com/slotd/slotd/node/internal/data/types/bloom"
	"github.com/slotd/slotd/node/internal/engine"
)

// defaults are RedisBloom's. They are no setting, so that a replica makes the same filter.
func defaults() bloom.Options { return bloom.Options{ErrorRate: 0.01, Capacity: 100, Expansion: 2} }

// BF.RESERVE key error_rate capacity [EXPANSION expansion] [NONSCALING]
func reserve(c *engine.Call) error {
	options, err := parseReserve(c)
	if err != nil {
		return err
	}
	switch f, err := writeFilter(c); {
	case err != nil:
		return err
	case f != nil:
		return errExists
	}
	if _, err := create(c, options); err != nil {
		return err
	}
	c.Reply.OK()
	return nil
}

func parseReserve(c *engine.Call) (o bloom.Options, err error) {
	if len(c.Args) > 7 {
		return o, c.ErrArity()
	}
	o = defaults()
	if o.ErrorRate, err = c.Float(2); err != nil {
		return o, engine.Error("ERR bad error rate")
	} else if o.ErrorRate <= 0 || o.ErrorRate >= 1 {
		return o, engine.Error("ERR (0 < error rate range < 1) ")
	}
	if o.Capacity, err = c.Int64(3); err != nil {
		return o, engine.Error("ERR bad capacity")
	} else if o.Capacity <= 0 {
		return o, engine.Error("ERR (capacity should be larger than 0)")
	}
	fixed, expands := false, false
	for i := 4; i < len(c.Args); i++ {
		switch {
		case c.ArgIs(i, "NONSCALING"):
			fixed = true
		case !c.ArgIs(i, "EXPANSION"):
			return o, engine.ErrSyntax
		case i+1 == len(c.Args):
			return o, engine.Error("ERR no expansion")
		default:
			i, expands = i+1, true
			if o.Expansion, err = c.Int64(i); err != nil {
				return o, engine.Error("ERR bad expansion")
			}
		}
	}
	switch {
	case fixed && expands:
		return o, engine.Error("Nonscaling filters cannot expand")
	case o.Expansion < 1:
		return o, engine.Error("ERR expansion should be greater or equal to 1")
	case fixed:
		o.Expansion = 0
	}
	return o, nil
}

func create(c *engine.Call, options bloom.Options) (*bloom.Filter, error) {
	f, err := bloom.New(options)
	if err != nil {
		return nil, err
	}
	if err := storeFilter(c, f); err != nil {
		return nil, err
	}
	return writeFilter(c) // so that its growth is counted
}

// insertion is a request to add the arguments from firstItem on.
type insertion struct {
	options   bloom.Options
	mustExist bool
	firstItem int
}

// BF.ADD key item
func add(c *engine.Call) error {
	_, refusal, err := insertion{options: defaults(), firstItem: 2}.run(c)
	if err != nil {
		return err
	}
	return refusal
}

// BF.MADD key item [item ...]
func madd(c *engine.Call) error { return insertion{options: defaults(), firstItem: 2}.runAsArray(c) }

// BF.INSERT key [CAPACITY capacity] [ERROR error] [EXPANSION expansion] [NOCREATE] [NONSCALING] ITEMS item [item ...]
func insert(c *engine.Call) error {
	in, err := parseInsert(c)
	if err != nil {
		return err
	}
	return in.runAsArray(c)
}

func parseInsert(c *engine.Call) (in insertion, err error) {
	in.options = defaults()
	o, fixed, i := &in.options, false, 2
	for ; i < len(c.Args) && !c.ArgIs(i, "ITEMS"); i++ {
		var invalid engine.Error
		switch {
		case c.ArgIs(i, "NOCREATE"):
			in.mustExist = true
		case c.ArgIs(i, "NONSCALING"):
			fixed = true
		case !c.ArgIs(i, "ERROR") && !c.ArgIs(i, "CAPACITY") && !c.ArgIs(i, "EXPANSION"):
			return in, engine.Error("Unknown argument received")
		case i+1 == len(c.Args):
			return in, c.ErrArity()
		case c.ArgIs(i, "ERROR"):
			i, invalid = i+1, "Bad error rate"
			o.ErrorRate, err = c.Float(i)
		case c.ArgIs(i, "CAPACITY"):
			i, invalid = i+1, "Bad capacity"
			o.Capacity, err = c.Int64(i)
		default:
			i, invalid = i+1, "Bad expansion"
			o.Expansion, err = c.Int64(i)
		}
		if err != nil {
			return in, invalid
		}
	}
	switch in.firstItem = i + 1; {
	case in.firstItem >= len(c.Args):
		return in, c.ErrArity()
	case o.ErrorRate <= 0 || o.ErrorRate >= 1 || o.Capacity < 1 || o.Expansion < 1:
		return in, engine.Error("Bad argument received")
	case fixed:
		o.Expansion = 0
	}
	return in, nil
}

// runAsArray ends the array with an error at the first item that does not fit.
func (in insertion) runAsArray(c *engine.Call) error {
	start := c.Reply.Len()
	replies, refusal, err := in.run(c)
	if err != nil {
		return err
	}
	if refusal != nil {
		c.Reply.Error(engine.ErrorText(refusal))
		replies++
	}
	c.Reply.ArrayAt(start, replies)
	return nil
}

// run replies for each item in turn, until the filter refuses one.
func (in insertion) run(c *engine.Call) (taken int, refusal, err error) {
	f, err := writeFilter(c)
	switch {
	case f != nil || err != nil:
	case in.mustExist:
		err = errNotFound
	default:
		f, err = create(c, in.options)
	}
	if err != nil {
		return 0, nil, err
	}
	mayGrow := func(more int64) error {
		c.ChangedQuietly(c.Arg(1)) // counts the layers that earlier items have added
		return c.CheckRoom(bloom.Kind, int64(f.Size()), more)
	}
	anyNew := false
	for _, item := range c.Args[in.firstItem:] {
		var isNew bool
		if isNew, refusal = f.Add(item, mayGrow); refusal != nil {
			break
		}
		c.Reply.Bool(isNew)
		taken, anyNew = taken+1, anyNew || isNew
	}
	if anyNew {
		changed(c)
	}
	// A replica might have room for the items that were refused.
	if refusal != nil && anyNew {
		c.Propagate(string(c.Arg(0)), c.Args[1:in.firstItem+taken]...)
	} else if refusal != nil {
		c.PropagateNothing()
	}
	return taken, refusal, nil
}
