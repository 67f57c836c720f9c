package rdb

import (
	"encoding/binary"
	"iter"
)

// StreamNode writes a run of count entries, at least one, each of which is an
// ID with alternating fields and values.
func (w *Writer) StreamNode(count int, entries iter.Seq2[StreamID, [][]byte]) {
	node, started := &w.node, false
	for id, pairs := range entries {
		if !started {
			node.start(id, pairs, count)
			started = true
		}
		node.add(id, pairs)
	}
	w.length(rawStreamIDBytes)
	w.buf = node.base.appendRaw(w.buf)
	w.String(node.listpack.finish())
}

// StreamState ends a stream, after its nodes.
func (w *Writer) StreamState(state StreamState) {
	w.length(state.Length)
	w.streamID(state.LastID)
	w.streamID(state.FirstID)
	w.streamID(state.MaxDeletedID)
	w.length(state.EntriesAdded)
	w.Count(len(state.Groups))
	for _, group := range state.Groups {
		w.group(group)
	}
}

func (w *Writer) group(group Group) {
	w.String(group.Name)
	w.streamID(group.LastID)
	w.length(uint64(group.EntriesRead))
	owned := make([][]StreamID, len(group.Consumers))
	w.Count(len(group.Pending))
	for _, p := range group.Pending {
		w.buf = binary.LittleEndian.AppendUint64(p.ID.appendRaw(w.buf), uint64(p.DeliveredAtMs))
		w.length(p.Deliveries)
		w.flushIfFull()
		owned[p.Consumer] = append(owned[p.Consumer], p.ID)
	}
	w.Count(len(group.Consumers))
	for i, consumer := range group.Consumers {
		w.String(consumer.Name)
		w.buf = binary.LittleEndian.AppendUint64(w.buf, uint64(consumer.SeenAtMs))
		w.Count(len(owned[i]))
		for _, id := range owned[i] {
			w.buf = id.appendRaw(w.buf)
			w.flushIfFull()
		}
	}
}

func (w *Writer) streamID(id StreamID) {
	w.length(id.Ms)
	w.length(id.Seq)
}

type nodeBuilder struct {
	listpack listpackBuilder
	base     StreamID
	shared   []string // the fields of the first entry
}

func (n *nodeBuilder) start(base StreamID, pairs [][]byte, entries int) {
	n.base, n.shared = base, n.shared[:0]
	lp := &n.listpack
	lp.reset()
	lp.addInt(int64(entries))
	lp.addInt(0)
	lp.addInt(int64(len(pairs) / 2))
	for i := 0; i < len(pairs); i += 2 {
		lp.add(pairs[i])
		n.shared = append(n.shared, string(pairs[i]))
	}
	lp.addInt(0)
}

func (n *nodeBuilder) add(id StreamID, pairs [][]byte) {
	lp := &n.listpack
	before := lp.count
	flags, first, stride := int64(0), 0, 1
	if n.sharesFields(pairs) {
		flags, first, stride = entrySharesFields, 1, 2
	}
	lp.addInt(flags)
	lp.addInt(int64(id.Ms - n.base.Ms))
	lp.addInt(int64(id.Seq - n.base.Seq))
	if flags == 0 {
		lp.addInt(int64(len(pairs) / 2))
	}
	for i := first; i < len(pairs); i += stride {
		lp.add(pairs[i])
	}
	lp.addInt(int64(lp.count - before))
}

func (n *nodeBuilder) sharesFields(pairs [][]byte) bool {
	if len(pairs) != 2*len(n.shared) {
		return false
	}
	for i, field := range n.shared {
		if field != string(pairs[2*i]) {
			return false
		}
	}
	return true
}
