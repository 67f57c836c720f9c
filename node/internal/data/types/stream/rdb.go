package stream

import (
	"errors"
	"math"

	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/node/internal/data/types"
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
	w.StreamState(rdb.StreamState{
		Length:       uint64(s.Len()),
		FirstID:      rdb.StreamID(s.FirstID()),
		LastID:       rdb.StreamID(s.LastID),
		MaxDeletedID: rdb.StreamID(s.MaxDeletedID),
		EntriesAdded: uint64(s.EntriesAdded),
		Groups:       groupsOf(s),
	})
}

func (c *codec) pairsOf(entry Entry) [][]byte {
	c.pairs = c.pairs[:0]
	for field, value := range entry.Pairs() {
		c.pairs = append(c.pairs, field, value)
	}
	return c.pairs
}

func groupsOf(s *Stream) (groups []rdb.Group) {
	for g := range s.Groups() {
		group := rdb.Group{Name: []byte(g.Name()), LastID: rdb.StreamID(g.LastID), EntriesRead: g.EntriesRead}
		indexes := make(map[*Consumer]int, g.ConsumerCount())
		for consumer := range g.Consumers() {
			indexes[consumer] = len(group.Consumers)
			group.Consumers = append(group.Consumers,
				rdb.Consumer{Name: []byte(consumer.Name()), SeenAtMs: consumer.SeenMs, ActiveAtMs: consumer.ActiveMs})
		}
		group.Pending = make([]rdb.Pending, 0, g.PendingCount())
		for p := range g.PendingFrom(ID{}, nil) {
			group.Pending = append(group.Pending, rdb.Pending{
				ID: rdb.StreamID(p.ID), Consumer: indexes[p.Consumer], DeliveredAtMs: p.DeliveredMs, Deliveries: uint64(p.Deliveries),
			})
		}
		groups = append(groups, group)
	}
	return groups
}

func (c *codec) Read(r *rdb.Reader) (types.Value, error) {
	s := New()
	state, err := r.ReadStream(func(entry rdb.StreamEntry) error {
		if PayloadSize(entry.Pairs) > MaxEntryBytes {
			return errors.New("an entry of the stream is too large")
		}
		if entry.StartsNode {
			s.EndNode()
		}
		s.Append(ID(entry.ID), entry.Pairs, c.limits)
		return nil
	})
	if err != nil {
		return types.Value{}, err
	}
	s.History = History{
		LastID:       ID(state.LastID),
		MaxDeletedID: ID(state.MaxDeletedID),
		EntriesAdded: int64(min(max(state.EntriesAdded, state.Length), math.MaxInt64)),
	}
	for _, group := range state.Groups {
		if err := addGroup(s, group); err != nil {
			return types.Value{}, r.Reject(err)
		}
	}
	return types.Value{Kind: types.Stream, Object: s}, nil
}

func addGroup(s *Stream, group rdb.Group) error {
	g := s.CreateGroup(group.Name, ID(group.LastID), max(group.EntriesRead, UnknownEntriesRead))
	if g == nil {
		return types.Unique(false, "group", group.Name)
	}
	consumers := make([]*Consumer, len(group.Consumers))
	for i, consumer := range group.Consumers {
		if consumers[i] = g.CreateConsumer(consumer.Name, consumer.SeenAtMs); consumers[i] == nil {
			return types.Unique(false, "consumer", consumer.Name)
		}
		consumers[i].ActiveMs = consumer.ActiveAtMs
	}
	for _, p := range group.Pending {
		g.SetPending(Pending{
			ID: ID(p.ID), Consumer: consumers[p.Consumer], DeliveredMs: p.DeliveredAtMs, Deliveries: int64(p.Deliveries),
		})
	}
	return nil
}
