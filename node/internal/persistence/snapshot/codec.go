package snapshot

import (
	"errors"
	"fmt"
	"math"

	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/bloom"
	"github.com/slotd/slotd/node/internal/data/types/hash"
	"github.com/slotd/slotd/node/internal/data/types/list"
	"github.com/slotd/slotd/node/internal/data/types/set"
	"github.com/slotd/slotd/node/internal/data/types/stream"
	"github.com/slotd/slotd/node/internal/data/types/zset"
)

// errEmpty reports a collection without elements, which no key can hold. Old
// versions of Redis could save one.
var errEmpty = errors.New("the collection is empty")

var rdbTypes = [...]rdb.Type{
	types.String: rdb.String, types.List: rdb.List, types.Set: rdb.Set,
	types.SortedSet: rdb.SortedSet, types.Hash: rdb.Hash, types.Stream: rdb.Stream, types.Bloom: rdb.Bloom,
}

// Codec converts values, one at a time, reusing its buffers.
type Codec struct {
	limits *types.Limits
	list   list.List
	set    set.Set
	zset   zset.Set
	hash   hash.Hash
	pairs  [][]byte
}

// NewCodec returns a codec that packs collections up to limits.
func NewCodec(limits *types.Limits) *Codec { return &Codec{limits: limits} }

// AppendPayload appends v as DUMP gives it.
func (c *Codec) AppendPayload(dst []byte, v types.Value, compress bool) ([]byte, error) {
	return rdb.AppendPayload(dst, rdbTypes[v.Kind], compress, func(w *rdb.Writer) { c.write(w, v) })
}

// ParsePayload returns the value in what DUMP gave. Its Bytes are valid until
// the codec's next call, and while the payload is.
func (c *Codec) ParsePayload(payload []byte) (types.Value, error) {
	r, t, err := rdb.OpenPayload(payload)
	if err != nil {
		return types.Value{}, err
	}
	return c.read(r, t)
}

func (c *Codec) write(w *rdb.Writer, v types.Value) {
	switch v.Kind {
	case types.String:
		w.String(v.Bytes)
	case types.List:
		c.list.Load(v, c.limits)
		w.Count(c.list.Len())
		for element := range c.list.All() {
			w.String(element)
		}
	case types.Set:
		c.set.Load(v, c.limits)
		w.Count(c.set.Len())
		for member := range c.set.All() {
			w.String(member)
		}
	case types.SortedSet:
		c.zset.Load(v, c.limits)
		w.Count(c.zset.Len())
		for member, score := range c.zset.All() {
			w.String(member)
			w.Score(score)
		}
	case types.Hash:
		c.hash.Load(v, c.limits)
		w.Count(c.hash.Len())
		for field, value := range c.hash.All() {
			w.String(field)
			w.String(value)
		}
	case types.Stream:
		c.writeStream(w, v.Object.(*stream.Stream))
	case types.Bloom:
		w.Chunks(v.Object.(*bloom.Filter).Chunks(0))
	}
}

// read returns the reader's current value, whose Bytes are valid until the next
// call of either.
func (c *Codec) read(r *rdb.Reader, t rdb.Type) (types.Value, error) {
	switch t {
	case rdb.String:
		bytes, err := r.ReadString()
		return types.Value{Bytes: bytes}, err
	case rdb.List:
		c.list.Load(types.Value{}, c.limits)
		return built(&c.list, r.ReadElements(func(element []byte) error {
			c.list.Push(list.Tail, element)
			return nil
		}))
	case rdb.Set:
		c.set.Load(types.Value{}, c.limits)
		return built(&c.set, r.ReadElements(func(member []byte) error {
			return unique(c.set.Add(member), "member", member)
		}))
	case rdb.SortedSet:
		c.zset.Load(types.Value{}, c.limits)
		return built(&c.zset, r.ReadMembers(func(member []byte, score float64) error {
			if score == 0 && math.Signbit(score) {
				c.zset.Reserve(math.MaxInt, 0) // only an unpacked set can hold this score
			}
			_, existed := c.zset.Add(member, score)
			return unique(!existed, "member", member)
		}))
	case rdb.Hash:
		c.hash.Load(types.Value{}, c.limits)
		return built(&c.hash, r.ReadFields(func(field, value []byte) error {
			return unique(c.hash.Set(field, value), "field", field)
		}))
	case rdb.Bloom:
		return readBloom(r)
	default:
		return c.readStream(r)
	}
}

func built(collection types.Collection, err error) (types.Value, error) {
	if err == nil && collection.Len() == 0 {
		err = errEmpty
	}
	return collection.Value(), err
}

func unique(added bool, what string, name []byte) error {
	if added {
		return nil
	}
	return fmt.Errorf("the %s %.64q occurs twice", what, name)
}
