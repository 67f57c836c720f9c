package stream

import (
	"fmt"
	"strconv"

	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/node/internal/data/types"
)

// Type describes streams.
func Type() types.Descriptor {
	return types.Descriptor{
		Kind: types.Stream, Name: "stream", RDB: rdb.Stream, Encodings: []string{"stream"},
		NewCodec: func(limits *types.Limits) types.Codec { return &codec{limits: limits} },
	}
}

type codec struct {
	limits *types.Limits
	pairs  [][]byte
}

// Rebuild starts by restoring the groups on an empty stream. No other command
// can recreate a pending entry that has been deleted, or a consumer's clock.
func (c *codec) Rebuild(w types.CommandWriter, v types.Value) {
	s := v.Object.(*Stream)
	if s.GroupCount() > 0 || s.Len() == 0 {
		payload, err := rdb.AppendPayload(nil, rdb.Stream, false, func(out *rdb.Writer) {
			out.Count(0)
			out.StreamState(rdb.StreamState{Groups: groupsOf(s)})
		})
		if err != nil {
			w.Fail(err)
			return
		}
		w.Command("RESTORE", []byte("0"), payload)
	}
	var id []byte
	var args [][]byte
	for entry := range s.Range(ID{}, MaxID()) {
		id = entry.ID.Append(id[:0])
		args = append(append(args[:0], id), c.pairsOf(entry)...)
		w.Command("XADD", args...)
	}
	w.Command("XSETID", s.LastID.Append(nil),
		[]byte("ENTRIESADDED"), strconv.AppendInt(nil, s.EntriesAdded, 10),
		[]byte("MAXDELETEDID"), s.MaxDeletedID.Append(nil))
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
