package sortcmd

import (
	"github.com/slotd/slotd/node/internal/commands/internal/collection"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/list"
	"github.com/slotd/slotd/node/internal/engine"
)

func sort(c *engine.Call) error   { return run(c, true) }
func sortRO(c *engine.Call) error { return run(c, false) }

func run(c *engine.Call, mayStore bool) error {
	o, err := parseOptions(c, mayStore)
	if err != nil {
		return err
	}
	r := &resolver{call: c}
	elements, err := selectElements(c, r, &o)
	if err != nil {
		return err
	}
	if o.get == nil && !o.storing {
		c.Reply.Array(len(elements))
		for _, element := range elements {
			c.Reply.Bulk(element)
		}
		return nil
	}
	if o.get == nil {
		o.get = []pattern{{itself: true}}
	}
	if o.storing {
		return storeResult(c, r, &o, elements)
	}
	c.Reply.Array(len(elements) * len(o.get))
	for i := 0; i < len(elements) && !c.Reply.Discarding(); i++ {
		for g := range o.get {
			if value, found := r.resolve(&o.get[g], elements[i]); found {
				c.Reply.Bulk(value)
			} else {
				c.Reply.Null()
			}
		}
	}
	return nil
}

// selectElements returns, in order, the source's elements that LIMIT leaves.
func selectElements(c *engine.Call, r *resolver, o *options) ([][]byte, error) {
	entry := c.Read(c.Arg(1))
	if !entry.Exists() {
		return nil, nil
	}
	var elements collection.Texts
	switch entry.Kind() {
	case types.List:
		l, start := c.List(entry.Value()), list.Head
		from, to, reverse := o.needed(l.Len())
		if elements = collection.NewTexts(to - from); reverse {
			start = list.Tail
		}
		for element := range l.Walk(start, from, to-from) {
			elements.Add(element)
		}
	case types.SortedSet:
		z := c.SortedSet(entry.Value())
		from, to, reverse := o.needed(z.Len())
		if elements = collection.NewTexts(to - from); reverse {
			from, to = z.Len()-to, z.Len()-from
		}
		for member := range z.Walk(from, to, reverse) {
			elements.Add(member)
		}
	case types.Set:
		s := c.Members(entry.Value())
		elements = collection.NewTexts(s.Len())
		for member := range s.All() {
			elements.Add(member)
		}
		if o.unsorted && (o.storing || c.InScript()) {
			// A set has no order of its own that a replica would share, or that a script could rely on.
			o.unsorted, o.alpha, o.by = false, true, nil
		}
	default:
		return nil, engine.ErrWrongType
	}
	if !o.unsorted {
		return order(r, o, &elements)
	}
	from, to := 0, elements.Len()
	if entry.Kind() == types.Set {
		from, to = o.window(to)
	}
	selected := make([][]byte, to-from)
	for i := range selected {
		selected[i] = elements.At(from + i)
	}
	return selected, nil
}

// needed returns which of n ordered elements have to be read, counting from the
// end if reverse is set. Without sorting, that is only those that LIMIT leaves.
func (o *options) needed(n int) (from, to int, reverse bool) {
	if !o.unsorted {
		return 0, n, false
	}
	from, to = o.window(n)
	return from, to, o.descending
}

// maxStoredBytes bounds a result, which GET can make far larger than the data.
const maxStoredBytes = 2 << 30

func storeResult(c *engine.Call, r *resolver, o *options, elements [][]byte) error {
	const bytesPerValue = 24
	values, size := make([][]byte, 0, len(elements)), 0
	for _, element := range elements {
		for g := range o.get {
			value, found := r.resolve(&o.get[g], element)
			if !found {
				value = nil
			}
			if size += bytesPerValue + len(value); size > maxStoredBytes {
				return engine.Error("ERR SORT result exceeds the limit of 2 GiB")
			}
			values = append(values, value)
		}
	}
	result := c.List(types.Value{})
	for _, value := range values {
		result.Push(list.Tail, value)
	}
	// Equal weights leave the order open, so the journal gets the outcome. That
	// comes first, as the values may point into the destination.
	asOutcome := readsOtherKeys(c.Args) && len(values) > 0
	if c.Config.ClusterEnabled && (readsOtherKeys(c.Args) || len(o.get) > 0) { // a replica may refuse the patterns
		asOutcome = len(values) > 0 || c.Write(o.destination).Exists()
	}
	if asOutcome {
		c.Propagate("DEL", o.destination)
		collection.PropagateBatches(c, "RPUSH", o.destination, values)
	}
	collection.Store(c, o.destination, result, config.NotifyList, "sortstore")
	return nil
}
