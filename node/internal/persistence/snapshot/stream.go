package snapshot

import (
	"errors"
	"math"

	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/stream"
)

func (c *Codec) writeStream(w *rdb.Writer, s *stream.Stream) {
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

func (c *Codec) pairsOf(entry stream.Entry) [][]byte {
	c.pairs = c.pairs[:0]
	for field, value := range entry.Pairs() {
		c.pairs = append(c.pairs, field, value)
	}
	return c.pairs
}

func groupsOf(s *stream.Stream) (groups []rdb.Group) {
	for g := range s.Groups() {
		group := rdb.Group{Name: []byte(g.Name()), LastID: rdb.StreamID(g.LastID), EntriesRead: g.EntriesRead}
		indexes := make(map[*stream.Consumer]int, g.ConsumerCount())
		for consumer := range g.Consumers() {
			indexes[consumer] = len(group.Consumers)
			group.Consumers = append(group.Consumers,
				rdb.Consumer{Name: []byte(consumer.Name()), SeenAtMs: consumer.SeenMs, ActiveAtMs: consumer.ActiveMs})
		}
		group.Pending = make([]rdb.Pending, 0, g.PendingCount())
		for p := range g.PendingFrom(stream.ID{}, nil) {
			group.Pending = append(group.Pending, rdb.Pending{
				ID: rdb.StreamID(p.ID), Consumer: indexes[p.Consumer], DeliveredAtMs: p.DeliveredMs, Deliveries: uint64(p.Deliveries),
			})
		}
		groups = append(groups, group)
	}
	return groups
}

func (c *Codec) readStream(r *rdb.Reader) (types.Value, error) {
	s := stream.New()
	state, err := r.ReadStream(func(entry rdb.StreamEntry) error {
		if stream.PayloadSize(entry.Pairs) > stream.MaxEntryBytes {
			return errors.New("an entry of the stream is too large")
		}
		if entry.StartsNode {
			s.EndNode()
		}
		s.Append(stream.ID(entry.ID), entry.Pairs, c.limits)
		return nil
	})
	if err != nil {
		return types.Value{}, err
	}
	s.History = stream.History{
		LastID:       stream.ID(state.LastID),
		MaxDeletedID: stream.ID(state.MaxDeletedID),
		EntriesAdded: int64(min(max(state.EntriesAdded, state.Length), math.MaxInt64)),
	}
	for _, group := range state.Groups {
		if err := addGroup(s, group); err != nil {
			return types.Value{}, r.Reject(err)
		}
	}
	return types.Value{Kind: types.Stream, Object: s}, nil
}

func addGroup(s *stream.Stream, group rdb.Group) error {
	g := s.CreateGroup(group.Name, stream.ID(group.LastID), max(group.EntriesRead, stream.UnknownEntriesRead))
	if g == nil {
		return unique(false, "group", group.Name)
	}
	consumers := make([]*stream.Consumer, len(group.Consumers))
	for i, consumer := range group.Consumers {
		if consumers[i] = g.CreateConsumer(consumer.Name, consumer.SeenAtMs); consumers[i] == nil {
			return unique(false, "consumer", consumer.Name)
		}
		consumers[i].ActiveMs = consumer.ActiveAtMs
	}
	for _, p := range group.Pending {
		g.SetPending(stream.Pending{
			ID: stream.ID(p.ID), Consumer: consumers[p.Consumer], DeliveredMs: p.DeliveredAtMs, Deliveries: int64(p.Deliveries),
		})
	}
	return nil
}
