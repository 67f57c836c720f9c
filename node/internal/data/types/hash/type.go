package hash

import (
	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/node/internal/data/types"
)

// Type describes hashes.
func Type() types.Descriptor {
	return types.Descriptor{
		Kind: types.Hash, Name: "hash", RDB: rdb.Hash,
		Encodings: []string{"listpack", "hashtable"}, Encoding: encoding,
		NewCodec: func(limits *types.Limits) types.Codec { return &codec{limits: limits} },
	}
}

func encoding(v types.Value) string {
	var h Hash
	h.Load(v, nil)
	return h.Encoding()
}

type codec struct {
	limits *types.Limits
	handle Hash
}

func (c *codec) load(v types.Value) *Hash {
	c.handle.Load(v, c.limits)
	return &c.handle
}

func (c *codec) Read(r *rdb.Reader) (types.Value, error) {
	h := c.load(types.Value{})
	return types.NonEmpty(h, r.ReadFields(func(field, value []byte) error {
		return types.Unique(h.Set(field, value), "field", field)
	}))
}

func (c *codec) Write(w *rdb.Writer, v types.Value) {
	h := c.load(v)
	w.Count(h.Len())
	for field, value := range h.All() {
		w.String(field)
		w.String(value)
	}
}

func (c *codec) Rebuild(w types.CommandWriter, v types.Value) {
	for field, value := range c.load(v).All() {
		w.Pair("HSET", field, value)
	}
}

func (c *codec) Digest(d *types.Digest, v types.Value) {
	for field, value := range c.load(v).All() {
		d.AddPair(field, value)
	}
}
