package hash

import (
	"bytes"
	"cmp"
	"strconv"

	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/internal/packed"
)

// Type describes hashes.
func Type() types.Descriptor {
	return types.Descriptor{
		Kind: types.Hash, Name: "hash", RDB: rdb.Hash, RDBOf: rdbType, Newer: newer,
		Encodings: []string{"listpack", "listpackex", "hashtable"}, Encoding: encoding,
		NewCodec: func(limits *types.Limits) types.Codec { return &codec{limits: limits} },
	}
}

func rdbType(v types.Value) rdb.Type {
	if v.FirstExpiry() != NoExpiry {
		return rdb.ExpiringHash
	}
	return rdb.Hash
}

// ExpiryFeature is what an error calls field expiry.
const ExpiryFeature = "field expiry"

func newer(v types.Value) (feature string) {
	if v.FirstExpiry() != NoExpiry {
		return ExpiryFeature
	}
	return ""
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
	if r.HasFieldExpiry() {
		return types.NonEmpty(h, r.ReadFields(h.addExpiring))
	}
	b := &c.builder
	b.Reset()
	err := r.ReadFields(func(field, value []byte, _ int64) error {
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

func (h *Hash) addExpiring(field, value []byte, expireAtMs int64) error {
	added := h.Update(field, value)
	if expireAtMs != rdb.NoExpiry {
		h.SetExpiry(field, max(expireAtMs, 1))
	}
	return types.Unique(added, "field", field)
}

func (c *codec) Write(w *rdb.Writer, v types.Value) {
	h := c.load(v)
	if first := v.FirstExpiry(); first != NoExpiry {
		w.StartExpiringHash(h.Len(), first)
		for field, value := range h.All() {
			w.ExpiringField(field, value, cmp.Or(h.ExpiresAt(field), rdb.NoExpiry), first)
		}
		return
	}
	if w.Count(h.Len()); h.expiry == nil && !h.dict.InUse() {
		h.small.WriteStrings(w)
		return
	}
	for field, value := range h.All() {
		w.String(field)
		w.String(value)
	}
}

func (c *codec) Rebuild(w types.CommandWriter, v types.Value) {
	for field, value := range c.load(v).All() {
		w.Pair("HSET", field, value)
	}
	const maxFields, maxBytes = 64, 64 << 10
	var fields [][]byte // that share a time
	var shared int64
	size := 0
	flush := func() {
		if len(fields) > 0 {
			head := [][]byte{strconv.AppendInt(nil, shared, 10), []byte("FIELDS"), []byte(strconv.Itoa(len(fields)))}
			w.Command("HPEXPIREAT", append(head, fields...)...)
		}
		fields, size = fields[:0], 0
	}
	for field, at := range c.handle.Expiring() {
		if at != shared || len(fields) == maxFields || size >= maxBytes {
			flush()
		}
		fields, shared, size = append(fields, bytes.Clone(field)), at, size+len(field)
	}
	flush()
}

func (c *codec) Digest(d *types.Digest, v types.Value) {
	for field, value := range c.load(v).All() {
		var pair types.Digest
		pair.Chain(field)
		if pair.Chain(value); c.handle.ExpiresAt(field) != NoExpiry {
			pair.Add([]byte("!!hexpire!!"))
		}
		d.Add(pair[:])
	}
}
