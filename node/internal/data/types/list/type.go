package list

import (
	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/node/internal/data/types"
)

// Type describes lists.
func Type() types.Descriptor {
	return types.Descriptor{
		Kind: types.List, Name: "list", RDB: rdb.List,
		Encodings: []string{"listpack", "quicklist"}, Encoding: encoding,
		NewCodec: func(limits *types.Limits) types.Codec { return &codec{limits: limits} },
	}
}

func encoding(v types.Value) string {
	var l List
	l.Load(v, nil)
	return l.Encoding()
}

type codec struct {
	limits *types.Limits
	handle List
}

func (c *codec) load(v types.Value) *List {
	c.handle.Load(v, c.limits)
	return &c.handle
}

func (c *codec) Read(r *rdb.Reader) (types.Value, error) {
	l := c.load(types.Value{})
	return types.NonEmpty(l, r.ReadElements(func(element []byte) error {
		l.Push(Tail, element)
		return nil
	}))
}

func (c *codec) Write(w *rdb.Writer, v types.Value) {
	l := c.load(v)
	w.Count(l.Len())
	for element := range l.All() {
		w.String(element)
	}
}

func (c *codec) Rebuild(w types.CommandWriter, v types.Value) {
	for element := range c.load(v).All() {
		w.Element("RPUSH", element)
	}
}

func (c *codec) Digest(d *types.Digest, v types.Value) {
	for element := range c.load(v).All() {
		d.Chain(element)
	}
}
