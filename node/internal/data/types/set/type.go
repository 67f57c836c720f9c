package set

import (
	"github.com/slotd/slotd/internal/number"
	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/node/internal/data/types"
)

// Type describes sets.
func Type() types.Descriptor {
	return types.Descriptor{
		Kind: types.Set, Name: "set", RDB: rdb.Set,
		Encodings: []string{"intset", "listpack", "hashtable"}, Encoding: encoding,
		NewCodec: func(limits *types.Limits) types.Codec { return &codec{limits: limits} },
	}
}

func encoding(v types.Value) string {
	var s Set
	s.Load(v, nil)
	return s.Encoding()
}

type codec struct {
	limits   *types.Limits
	handle   Set
	integers [512]int64
}

func (c *codec) load(v types.Value) *Set {
	c.handle.Load(v, c.limits)
	return &c.handle
}

func (c *codec) Read(r *rdb.Reader) (types.Value, error) {
	s := c.load(types.Value{})
	// Integers that ascend, as those of an intset do, are gathered and then added at once.
	integers, gathering := c.integers[:0], true
	err := r.ReadElements(func(member []byte) error {
		if gathering {
			n, ok := number.ParseInt(member)
			if ok && len(integers) < cap(integers) && (len(integers) == 0 || n > integers[len(integers)-1]) {
				integers = append(integers, n)
				return nil
			}
			gathering = false
			s.AddIntegers(integers)
			s.Reserve(r.Expected())
		}
		return types.Unique(s.Add(member), "member", member)
	})
	if gathering {
		s.AddIntegers(integers)
	}
	return types.NonEmpty(s, err)
}

func (c *codec) Write(w *rdb.Writer, v types.Value) {
	s := c.load(v)
	w.Count(s.Len())
	switch s.form {
	case inIntset:
		for i := range s.Len() {
			w.Int(s.integers.at(i))
		}
	case inItems:
		s.items.WriteStrings(w)
	case inDict:
		for member := range s.All() {
			w.String(member)
		}
	}
}

func (c *codec) Rebuild(w types.CommandWriter, v types.Value) {
	for member := range c.load(v).All() {
		w.Element("SADD", member)
	}
}

func (c *codec) Digest(d *types.Digest, v types.Value) {
	for member := range c.load(v).All() {
		d.Add(member)
	}
}
