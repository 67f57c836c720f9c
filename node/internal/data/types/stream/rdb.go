package stream

import (
	"errors"
	"math"
	"slices"

	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/internal/packed"
)

func (c *codec) Write(w *rdb.Writer, v types.Value) {
	s := v.Object.(*Stream)
	w.Count(s.NodeCount())
	for node := range s.Nodes() {
		w.StreamNode(node.Len(), func(yield func(rdb.StreamID, [][]byte) bool) {
			for entry := range node.Entries() {
				if !yield(rdb.StreamID(entry.ID), c.pairsOf(entry)) {
					return
				}
			}
		})
	}
	writeGroups(w, rdb.StreamState{
		Length:       uint64(s.Len()),
		FirstID:      rdb.StreamID(s.FirstID()),
		LastID:       rdb.StreamID(s.LastID),
		MaxDeletedID: rdb.StreamID(s.MaxDeletedID),
		EntriesAdded: uint64(s.EntriesAdded),
	}, s, withPending)
	if s.producers != nil {
		w.Producers(s.producers.export())
	}
}

// pairsOf returns an entry's fields and values. The slice, and the text of its integers, last until the next call.
func (c *codec) pairsOf(entry Entry) [][]byte {
	c.pairs, c.digits = c.pairs[:0], slices.Grow(c.digits[:0], entry.pairs)
	names, values := entry.names, entry.values
	for i := range entry.pairs {
		var field []byte
		field, names = cutString(names)
		value, size := packed.Decode(values[0], values[1:], &c.digits[:entry.pairs][i])
		c.pairs, values = append(c.pairs, field, value), values[1+size:]
	}
	return c.pairs
}

// writeGroups ends a stream with a state, and with some detail of the groups of s.
func writeGroups(w *rdb.Writer, state rdb.StreamState, s *Stream, detail groupDetail) {
	if detail == withoutGroups {
		w.StreamEnd(state, 0)
		return
	}
	w.StreamEnd(state, s.GroupCount())
	var name []byte
	for g := range s.Groups() {
		group := rdb.Group{Name: []byte(g.name), LastID: rdb.StreamID(g.LastID), EntriesRead: g.EntriesRead}
		if detail < withPending {
			w.Group(group, 0)
		} else {
			w.Group(group, g.PendingCount())
			for id, d := range g.pending.all {
				w.Pending(rdb.Pending{ID: rdb.StreamID(id), DeliveredAtMs: d.deliveredMs, Deliveries: uint64(d.deliveries)})
			}
		}
		w.Count(g.ConsumerCount())
		for c := range g.Consumers() {
			name = append(name[:0], c.name...)
			consumer := rdb.Consumer{Name: name, SeenAtMs: c.SeenMs, ActiveAtMs: c.ActiveMs}
			if detail < withPending {
				w.Consumer(consumer, 0)
				continue
			}
			w.Consumer(consumer, c.PendingCount())
			for id := range c.pending.all {
				w.Claim(rdb.StreamID(id))
			}
		}
	}
}

func (c *codec) Read(r *rdb.Reader) (types.Value, error) {
	s := New()
	state, err := r.ReadStreamTo(func(entry rdb.StreamEntry) error {
		if PayloadSize(entry.Pairs) > MaxEntryBytes {
			return errors.New("an entry of the stream is too large")
		}
		if entry.StartsNode {
			s.EndNode()
		}
		s.Append(ID(entry.ID), entry.Pairs, c.limits)
		return nil
	}, &groupLoader{stream: s})
	if err != nil {
		return types.Value{}, err
	}
	s.History = History{
		LastID:       ID(state.LastID),
		MaxDeletedID: ID(state.MaxDeletedID),
		EntriesAdded: int64(min(max(state.EntriesAdded, state.Length), math.MaxInt64)),
	}
	if state.Producers != nil {
		s.loadProducers(state.Producers)
	}
	return types.Value{Kind: types.Stream, Object: s}, nil
}

// groupLoader is an rdb.GroupSink. Until it is claimed, a delivery names consumer zero, which no consumer is.
type groupLoader struct {
	stream   *Stream
	group    *Group
	consumer *Consumer
}

func (l *groupLoader) Group(group rdb.Group) error {
	l.group = l.stream.CreateGroup(group.Name, ID(group.LastID), max(group.EntriesRead, UnknownEntriesRead))
	return types.Unique(l.group != nil, "group", group.Name)
}

func (l *groupLoader) Pending(p rdb.Pending) {
	l.group.setDelivery(ID(p.ID), delivery{deliveredMs: p.DeliveredAtMs, deliveries: int64(p.Deliveries)})
}

func (l *groupLoader) Consumer(consumer rdb.Consumer) error {
	if l.consumer = l.group.CreateConsumer(consumer.Name, consumer.SeenAtMs); l.consumer != nil {
		l.consumer.ActiveMs = consumer.ActiveAtMs
	}
	return types.Unique(l.consumer != nil, "consumer", consumer.Name)
}

func (l *groupLoader) Claim(id rdb.StreamID) bool {
	d, found := l.group.pending.get(ID(id))
	if !found || d.consumer != 0 {
		return false
	}
	d.consumer = l.consumer.number
	l.group.setDelivery(ID(id), d)
	l.group.giveTo(l.consumer, ID(id))
	return true
}
