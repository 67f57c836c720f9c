package hash

import (
	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/internal/packed"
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
	limits  *types.Limits
	handle  Hash
	builder packed.Builder
}

func (c *codec) load(v types.Value) *Hash {
	c.handle.Load(v, c.limits)
	return &c.handle
}

func (c *codec) Read(r *rdb.Reader) (types.Value, error) {
	h := c.load(types.Value{})
	b := &c.builder
	b.Reset()
	err := r.ReadFields(func(field, value []byte) error {
		if !h.dict.InUse() {
			fields := max(r.Expected(), len(b.Tags)/stride+1)
			if fields <= c.limits.HashMaxListpackEntries && max(len(field), len(value)) <= c.limits.HashMaxListpackValue &&
				b.Fits(len(field)+len(value)) {
				var v packed.Item
				added := b.AddKey(field, stride)
				if v.Set(value); added {
					b.Add(&v)
				}
				return types.Unique(added, "field", field)
			}
			h.small.Assign(&b.Run)
			h.becomeDict(fields)
		}
		return types.Unique(h.dict.Set(field, value), "field", field)
	})
	if !h.dict.InUse() {
		h.small.Assign(&b.Run)
	}
	return types.NonEmpty(h, err)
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
