package list

import (
	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/internal/packed"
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
	limits  *types.Limits
	handle  List
	builder packed.Builder
}

func (c *codec) load(v types.Value) *List {
	c.handle.Load(v, c.limits)
	return &c.handle
}

func (c *codec) Read(r *rdb.Reader) (types.Value, error) {
	l := c.load(types.Value{})
	// Elements are gathered until they would not stay packed, and then a chunk at a time.
	b := &c.builder
	b.Reset()
	maxElements, maxBytes := l.packedLimits()
	err := r.ReadElements(func(element []byte) error {
		var it packed.Item
		it.Set(element)
		payloadBytes, elements := len(b.Payloads)+it.Size(), len(b.Tags)+1
		if l.large == nil && (elements > maxElements || weight(payloadBytes, elements) > maxBytes) {
			l.unpack()
		}
		if l.large != nil && (elements > chunkElements || payloadBytes > chunkBytes) {
			l.large.append(&b.Run)
			if b.Reset(); it.Size() > chunkBytes {
				l.large.insert(l.Len(), &it)
				return nil
			}
		}
		b.Add(&it)
		return nil
	})
	if l.large != nil {
		l.large.append(&b.Run)
	} else {
		l.small.Assign(&b.Run)
	}
	return types.NonEmpty(l, err)
}

func (c *codec) Write(w *rdb.Writer, v types.Value) {
	l := c.load(v)
	w.Count(l.Len())
	for index := 0; index < l.Len(); {
		r, _ := l.runAt(index)
		r.WriteStrings(w)
		index += len(r.Tags)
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
