package rdb

import (
	"bytes"
	"encoding/binary"
	"iter"
)

// StreamNode writes a run of count entries, at least one, each of which is an
// ID with alternating fields and values. Their bytes must last until it returns.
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
	if lp, blob := &node.listpack, node.listpack.finish(); len(lp.long) == 0 {
		w.String(blob)
	} else {
		w.LongString(lp.size(), lp.pieces)
	}
}

// StreamState ends a stream, after its nodes.
func (w *Writer) StreamState(state StreamState) {
	w.StreamEnd(state, len(state.Groups))
	for _, group := range state.Groups {
		w.Group(group, len(group.Pending))
		owned := make([][]StreamID, len(group.Consumers))
		for _, p := range group.Pending {
			w.Pending(p)
			owned[p.Consumer] = append(owned[p.Consumer], p.ID)
		}
		w.Count(len(group.Consumers))
		for i, consumer := range group.Consumers {
			w.Consumer(consumer, len(owned[i]))
			for _, id := range owned[i] {
				w.Claim(id)
			}
		}
	}
	if state.Producers != nil {
		w.Producers(state.Producers)
	}
}

// Producers ends an IdempotentStream.
func (w *Writer) Producers(p *Producers) {
	w.length(p.Seconds)
	w.length(p.MaxReceipts)
	w.Count(len(p.List))
	for _, producer := range p.List {
		w.String([]byte(producer.Name))
		w.Count(len(producer.Receipts))
		for _, receipt := range producer.Receipts {
			w.String([]byte(receipt.Message))
			w.streamID(receipt.ID)
		}
	}
	w.length(p.Added)
	w.length(p.Duplicates)
}

// StreamEnd is StreamState for groups that are too large to gather. It leaves out state.Groups,
// and so many calls of Group must follow.
func (w *Writer) StreamEnd(state StreamState, groups int) {
	w.length(state.Length)
	w.streamID(state.LastID)
	w.streamID(state.FirstID)
	w.streamID(state.MaxDeletedID)
	w.length(state.EntriesAdded)
	w.Count(groups)
}

// Group starts a group, without its lists. So many calls of Pending follow, then Count, then each Consumer.
func (w *Writer) Group(group Group, pending int) {
	w.String(group.Name)
	w.streamID(group.LastID)
	w.length(uint64(group.EntriesRead))
	w.Count(pending)
}

// Pending writes a group's next pending entry, without its consumer.
func (w *Writer) Pending(p Pending) {
	w.buf = binary.LittleEndian.AppendUint64(p.ID.appendRaw(w.buf), uint64(p.DeliveredAtMs))
	w.length(p.Deliveries)
	w.flushIfFull()
}

// Consumer starts a consumer. So many calls of Claim follow.
func (w *Writer) Consumer(consumer Consumer, pending int) {
	w.String(consumer.Name)
	w.buf = binary.LittleEndian.AppendUint64(w.buf, uint64(consumer.SeenAtMs))
	if w.code == codeStream4 {
		w.buf = binary.LittleEndian.AppendUint64(w.buf, uint64(consumer.ActiveAtMs))
	}
	w.Count(pending)
}

// Claim says that a pending entry is the consumer's.
func (w *Writer) Claim(id StreamID) {
	w.buf = id.appendRaw(w.buf)
	w.flushIfFull()
}

func (w *Writer) streamID(id StreamID) {
	w.length(id.Ms)
	w.length(id.Seq)
}

type nodeBuilder struct {
	listpack listpackBuilder
	base     StreamID
	shared   [][]byte // the fields of the first entry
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
		n.shared = append(n.shared, pairs[i])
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
		if !bytes.Equal(field, pairs[2*i]) {
			return false
		}
	}
	return true
}
