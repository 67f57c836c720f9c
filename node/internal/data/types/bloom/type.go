package bloom

import (
	"strconv"

	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/node/internal/data/types"
)

// Kind is the kind of a Bloom filter.
const Kind types.Kind = types.FirstModuleKind

// Type describes Bloom filters. TYPE gives RedisBloom's name, which clients expect.
// Files have a name of their own, because the encoding is not RedisBloom's.
func Type() types.Descriptor {
	return types.Descriptor{
		Kind: Kind, Name: redisBloomName, Encodings: []string{"raw"},
		RDB: rdb.Module, Modules: []rdb.ModuleID{rdb.NewModuleID("slotd-blm", 1), rdb.NewModuleID(redisBloomName, redisBloomVersion)},
		Newer:  newer,
		Sparse: true, Noun: "Bloom filter",
		NewCodec: func(*types.Limits) types.Codec { return codec{} },
	}
}

func newer(v types.Value) (feature string) {
	if v.Object.(*Filter).Adopted() {
		return AdoptedFeature
	}
	return ""
}

// In a file, each chunk is two fields: its number and its bytes.
type codec struct{}

func (codec) Read(r *rdb.Reader) (types.Value, error) {
	if r.Module().Name() == redisBloomName {
		f, err := readRedisBloom(r)
		return types.Value{Kind: Kind, Object: f}, err
	}
	var f *Filter
	for {
		number, err := r.NextModuleField()
		switch {
		case err != nil:
			return types.Value{}, err
		case number.Kind == rdb.FieldEnd && f != nil:
			return types.Value{Kind: Kind, Object: f}, nil
		case number.Kind != rdb.FieldUnsigned, f == nil && number.Number != HeaderChunk:
			return types.Value{}, ErrBadChunk
		}
		data, err := r.ExpectModuleField(rdb.FieldString)
		switch {
		case err != nil:
		case f == nil:
			f, err = FromHeader(data.Bytes)
		default:
			err = f.LoadPage(int64(number.Number), data.Bytes)
		}
		if err != nil {
			return types.Value{}, err
		}
	}
}

func (codec) Write(w *rdb.Writer, v types.Value) {
	for number, data := range v.Object.(*Filter).Chunks(0) {
		w.ModuleField(rdb.ModuleField{Kind: rdb.FieldUnsigned, Number: uint64(number)})
		if w.ModuleField(rdb.ModuleField{Kind: rdb.FieldString, Bytes: data}); w.Err() != nil {
			return
		}
	}
}

func (codec) Rebuild(w types.CommandWriter, v types.Value) {
	for number, data := range v.Object.(*Filter).Chunks(0) {
		w.Command("BF.LOADCHUNK", strconv.AppendInt(nil, number, 10), data)
	}
}

func (codec) Digest(d *types.Digest, v types.Value) {
	for number, data := range v.Object.(*Filter).Chunks(0) {
		d.ChainNumber(int(number))
		d.Chain(data)
	}
}
