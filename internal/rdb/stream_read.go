package rdb

import (
	"bytes"
	"encoding/binary"
	"errors"
	"slices"

	"github.com/slotd/slotd/internal/number"
)

var errStreamNode = errors.New("a node of the stream is corrupt")

// noConsumer marks a pending entry that no consumer has claimed yet.
const noConsumer = -1

// streamReader checks that entries ascend as it hands them on.
type streamReader struct {
	in          *input
	add         func(StreamEntry) error
	pairs       [][]byte
	startsNode  bool
	count       uint64
	first, last StreamID
}

// ReadStream reads the current value, a Stream. It gives add each entry in
// order, and returns the rest.
func (r *Reader) ReadStream(add func(StreamEntry) error) (StreamState, error) {
	var groups groupList
	state, err := r.ReadStreamTo(add, &groups)
	state.Groups = groups
	return state, err
}

// GroupSink takes a stream's groups as they are read. Each call is about the last
// Group or Consumer. Names are borrowed, and an error stops reading.
type GroupSink interface {
	// Group has no lists.
	Group(Group) error
	// Pending has no Consumer yet. The IDs ascend.
	Pending(Pending)
	Consumer(Consumer) error
	// Claim gives a pending entry to the consumer. It reports false unless there is one that is nobody's.
	Claim(StreamID) bool
}

// ReadStreamTo is ReadStream that gives the groups to a sink, rather than gather them.
func (r *Reader) ReadStreamTo(add func(StreamEntry) error, groups GroupSink) (StreamState, error) {
	r.unread = false
	in := &r.in
	s := streamReader{in: in, add: add}
	in.times(func() {
		base := in.parseRawID(in.string())
		if node := r.unpack(); in.err == nil {
			s.readNode(base, nodeCursor{in, node})
		}
	})

	// Old releases could store a length or a last ID that the entries contradict. The entries win.
	in.length()
	state := StreamState{Length: s.count, FirstID: s.first, LastID: in.streamID(), EntriesAdded: s.count}
	if r.code != codeStream1 {
		in.streamID() // the first ID, which the entries have told
		state.MaxDeletedID, state.EntriesAdded = in.streamID(), in.length()
	}
	if s.last.compare(state.LastID) > 0 {
		state.LastID = s.last
	}
	in.times(func() {
		r.held = append(r.held[:0], in.string()...)
		group := Group{Name: r.held, LastID: in.streamID()}
		if r.code == codeStream1 {
			group.EntriesRead = s.estimateEntriesRead(group.LastID, state.LastID)
		} else {
			group.EntriesRead = int64(in.length())
		}
		if in.err == nil {
			in.fail(groups.Group(group))
		}
		r.readConsumers(groups, in.readPending(groups))
	})
	if r.code >= codeStream4 {
		state.Producers = in.readProducers()
	}
	return state, in.err
}

func (s *streamReader) readNode(base StreamID, c nodeCursor) {
	s.startsNode = true
	live, deleted := c.int(), c.int()
	shared := c.take(c.int())
	c.int()
	for len(c.rest) > 0 && s.in.err == nil {
		flags := c.int()
		id := StreamID{base.Ms + uint64(c.int()), base.Seq + uint64(c.int())}
		s.pairs = s.pairs[:0]
		if flags&entrySharesFields != 0 {
			for i, value := range c.take(int64(len(shared))) {
				s.pairs = append(s.pairs, shared[i], value)
			}
		} else {
			s.pairs = append(s.pairs, c.take(2*c.int())...)
		}
		c.int()
		if flags&entryDeleted != 0 {
			deleted--
			continue
		}
		live--
		s.addEntry(id)
	}
	if live != 0 || deleted != 0 {
		s.in.fail(errStreamNode)
	}
}

func (s *streamReader) addEntry(id StreamID) {
	if len(s.pairs) == 0 || id.compare(s.last) <= 0 {
		s.in.fail(errStreamNode)
	}
	if s.in.err != nil {
		return
	}
	if s.count == 0 {
		s.first = id
	}
	s.last = id
	s.count++
	s.in.fail(s.add(StreamEntry{id, s.pairs, s.startsNode}))
	s.startsNode = false
}

// estimateEntriesRead serves the oldest layout, which has no such count. It can
// be told only for a group at either end of the stream.
func (s *streamReader) estimateEntriesRead(delivered, last StreamID) int64 {
	switch {
	case s.count == 0 || delivered.compare(s.first) < 0:
		return 0
	case delivered == last:
		return int64(s.count)
	case delivered == s.first:
		return 1
	}
	return UnknownEntriesRead
}

func (in *input) readPending(groups GroupSink) (count int) {
	var last StreamID
	in.times(func() {
		p := Pending{ID: in.rawID(), Consumer: noConsumer, DeliveredAtMs: in.signed(8), Deliveries: in.length()}
		if count > 0 && p.ID.compare(last) <= 0 {
			in.failf("a group's pending entries are out of order")
		}
		if last, count = p.ID, count+1; in.err == nil {
			groups.Pending(p)
		}
	})
	return count
}

func (r *Reader) readConsumers(groups GroupSink, unclaimed int) {
	in, hasNameless := &r.in, false
	claim := func() {
		if unclaimed--; in.err == nil && !groups.Claim(in.rawID()) {
			in.failf("a consumer's pending entry is unknown to its group, or has two consumers")
		}
	}
	in.times(func() {
		r.held = append(r.held[:0], in.string()...)
		consumer := Consumer{Name: r.held, SeenAtMs: in.signed(8)}
		consumer.ActiveAtMs = consumer.SeenAtMs
		if r.code >= codeStream3 {
			consumer.ActiveAtMs = in.signed(8)
		}
		if in.err == nil {
			in.fail(groups.Consumer(consumer))
		}
		hasNameless = hasNameless || len(consumer.Name) == 0
		in.times(claim)
	})
	if r.code >= codeStream5 {
		// The entries that XNACK has released are pending for nobody. A consumer without a name keeps them claimable.
		if unclaimed > 0 && hasNameless {
			in.failf("a group with both released entries and a consumer without a name is %w", ErrUnsupported)
		} else if unclaimed > 0 && in.err == nil {
			in.fail(groups.Consumer(Consumer{ActiveAtMs: Unknown}))
		}
		in.times(claim)
	}
	if unclaimed != 0 {
		in.failf("a group's pending entry has no consumer")
	}
}

// readProducers returns nil for a stream that has never used them, so that it can be written in an older format.
func (in *input) readProducers() *Producers {
	p := &Producers{Seconds: in.length(), MaxReceipts: in.length()}
	in.times(func() {
		producer := Producer{Name: string(in.string())}
		in.times(func() { producer.Receipts = append(producer.Receipts, Receipt{string(in.string()), in.streamID()}) })
		p.List = append(p.List, producer)
	})
	p.Added, p.Duplicates = in.length(), in.length()
	if len(p.List) == 0 && p.Added == 0 && p.Seconds == DefaultReceiptSeconds && p.MaxReceipts == DefaultMaxReceipts {
		return nil
	}
	return p
}

// groupList is the GroupSink that keeps everything.
type groupList []Group

func (l *groupList) last() *Group { return &(*l)[len(*l)-1] }

func (l *groupList) Group(group Group) error {
	group.Name = bytes.Clone(group.Name)
	*l = append(*l, group)
	return nil
}

func (l *groupList) Pending(p Pending) { l.last().Pending = append(l.last().Pending, p) }

func (l *groupList) Consumer(consumer Consumer) error {
	consumer.Name = bytes.Clone(consumer.Name)
	l.last().Consumers = append(l.last().Consumers, consumer)
	return nil
}

func (l *groupList) Claim(id StreamID) bool {
	group := l.last()
	i, found := slices.BinarySearchFunc(group.Pending, id, func(p Pending, id StreamID) int { return p.ID.compare(id) })
	if found = found && group.Pending[i].Consumer == noConsumer; found {
		group.Pending[i].Consumer = len(group.Consumers) - 1
	}
	return found
}

func (in *input) streamID() StreamID { return StreamID{in.length(), in.length()} }

func (in *input) rawID() StreamID { return in.parseRawID(in.take(rawStreamIDBytes)) }

func (in *input) parseRawID(raw []byte) StreamID {
	if len(raw) != rawStreamIDBytes {
		in.fail(errStreamNode)
		return StreamID{}
	}
	return StreamID{binary.BigEndian.Uint64(raw), binary.BigEndian.Uint64(raw[8:])}
}

// nodeCursor walks the elements of a node.
type nodeCursor struct {
	in   *input
	rest [][]byte
}

func (c *nodeCursor) take(n int64) [][]byte {
	if n < 0 || n > int64(len(c.rest)) {
		c.in.fail(errStreamNode)
		return nil
	}
	taken := c.rest[:n]
	c.rest = c.rest[n:]
	return taken
}

func (c *nodeCursor) int() int64 {
	if taken := c.take(1); taken != nil {
		if n, ok := number.ParseInt(taken[0]); ok {
			return n
		}
	}
	c.in.fail(errStreamNode)
	return 0
}
