package stream

import (
	"fmt"

	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/internal/packed"
)

// Type describes streams.
func Type() types.Descriptor {
	return types.Descriptor{
		Kind: types.Stream, Name: "stream", RDB: rdb.Stream, Encodings: []string{"stream"},
		RDBOf: func(v types.Value) rdb.Type { return v.Object.(*Stream).RDBType() }, Newer: newer,
		NewCodec: func(limits *types.Limits) types.Codec { return &codec{limits: limits} },
	}
}

func newer(v types.Value) string {
	if v.Object.(*Stream).producers != nil {
		return ProducersFeature
	}
	return ""
}

type codec struct {
	limits *types.Limits
	pairs  [][]byte
	digits []packed.Digits
}

// Digest leaves out the consumer groups, as Redis does.
func (*codec) Digest(d *types.Digest, v types.Value) {
	for entry := range v.Object.(*Stream).Range(ID{}, MaxID()) {
		d.Chain(fmt.Appendf(nil, "%d.%d", entry.ID.Ms, entry.ID.Seq))
		for field, value := range entry.Pairs() {
			d.Chain(field)
			d.Chain(value)
		}
	}
}
