// Package str is the string type, whose value is its bytes. Bitmaps and
// HyperLogLogs are strings too.
package str

import (
	"github.com/slotd/slotd/internal/number"
	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/node/internal/data/types"
)

// Type describes strings.
func Type() types.Descriptor {
	return types.Descriptor{
		Kind: types.String, Name: "string", RDB: rdb.String,
		Encodings: []string{"int", "embstr", "raw"}, Encoding: encoding,
		NewCodec: func(*types.Limits) types.Codec { return codec{} },
	}
}

func encoding(v types.Value) string {
	const maxEmbeddedLength = 44
	switch _, isInteger := number.ParseInt(v.Bytes); {
	case len(v.Bytes) > maxEmbeddedLength:
		return "raw"
	case isInteger:
		return "int"
	}
	return "embstr"
}

type codec struct{}

func (codec) Read(r *rdb.Reader) (types.Value, error) {
	bytes, err := r.ReadString()
	return types.Value{Kind: types.String, Bytes: bytes}, err
}

func (codec) Write(w *rdb.Writer, v types.Value) {
	if long, ok := v.Object.(types.Pieces); ok {
		w.LongString(long.Size(), long.Pieces())
	} else {
		w.String(v.Bytes)
	}
}

func (codec) Rebuild(w types.CommandWriter, v types.Value) {
	long, ok := v.Object.(types.Pieces)
	if !ok {
		w.Element("SET", v.Bytes)
		return
	}
	command := "SET"
	for piece := range long.Pieces() {
		w.Command(command, piece)
		command = "APPEND"
	}
}

func (codec) Digest(d *types.Digest, v types.Value) { d.Chain(v.Bytes) }
