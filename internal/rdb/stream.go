package rdb

import (
	"cmp"
	"encoding/binary"
)

// A stream's entries are stored in nodes. A node is the ID that its entries
// count from and a listpack:
//
//	live count, deleted count, n, n shared field names, 0
//	flags, ms delta, seq delta, n values, size                  with entrySharesFields
//	flags, ms delta, seq delta, m, m fields and values, size    without
//
// where size is the number of listpack elements in the entry before it.
const (
	entryDeleted      = 1
	entrySharesFields = 2

	rawStreamIDBytes = 16
)

// UnknownEntriesRead is the EntriesRead of a group whose count was lost.
const UnknownEntriesRead = -1

// StreamID names an entry of a stream.
type StreamID struct{ Ms, Seq uint64 }

func (id StreamID) compare(other StreamID) int {
	return cmp.Or(cmp.Compare(id.Ms, other.Ms), cmp.Compare(id.Seq, other.Seq))
}

func (id StreamID) appendRaw(dst []byte) []byte {
	return binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(dst, id.Ms), id.Seq)
}

// StreamEntry is one entry of a stream.
type StreamEntry struct {
	ID         StreamID
	Pairs      [][]byte // alternating fields and values
	StartsNode bool
}

// StreamState is everything in a stream but its entries.
type StreamState struct {
	Length       uint64
	FirstID      StreamID
	LastID       StreamID
	MaxDeletedID StreamID
	EntriesAdded uint64
	Groups       []Group
	// Producers is nil unless an idempotent XADD or XCFGSET has left something to remember.
	Producers *Producers
}

// Type returns the type in which a stream with this state is written.
func (s *StreamState) Type() Type {
	if s.Producers != nil {
		return IdempotentStream
	}
	return Stream
}

// What Redis writes for a stream that has no settings of its own.
const (
	DefaultReceiptSeconds = 100
	DefaultMaxReceipts    = 100
)

// Producers is what a stream remembers for idempotent XADD.
type Producers struct {
	// Each producer's receipts are kept for Seconds, and at most MaxReceipts of them.
	Seconds, MaxReceipts uint64
	List                 []Producer
	Added, Duplicates    uint64
}

// Producer is a sender of entries, with its receipts from the oldest on.
type Producer struct {
	Name     string
	Receipts []Receipt
}

// Receipt says which entry a producer's message has become.
type Receipt struct {
	Message string
	ID      StreamID
}

// Group is a consumer group.
type Group struct {
	Name        []byte
	LastID      StreamID
	EntriesRead int64
	Consumers   []Consumer
	Pending     []Pending // in order of ID
}

// Consumer is a member of a group. Version 10 has no place for ActiveAtMs, which
// then reads as SeenAtMs.
type Consumer struct {
	Name       []byte
	SeenAtMs   int64
	ActiveAtMs int64
}

// Pending is an entry that was delivered and not acknowledged.
type Pending struct {
	ID            StreamID
	Consumer      int // an index into the group's Consumers
	DeliveredAtMs int64
	Deliveries    uint64
}
