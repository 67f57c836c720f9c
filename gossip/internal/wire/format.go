package wire

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"time"

	"github.com/slotd/slotd/slots"
)

const (
	// MaxNodes limits every list in a message, and so the size of a cluster.
	MaxNodes = 16384
	// MaxCounter limits epochs and versions, so that counting on cannot wrap.
	MaxCounter = math.MaxInt64
	// MaxPromise keeps arithmetic on deadlines from overflowing.
	MaxPromise = 10 * 365 * 24 * time.Hour
)

// The first byte of a message.
const (
	basicFormat    = 1
	extendedFormat = 2
)

// Encode returns the message's bytes.
func Encode(m *Message) []byte {
	c := codec{buf: append(make([]byte, 0, 128), basicFormat), extended: m.Extended}
	if m.Extended {
		c.buf[0] = extendedFormat
	}
	c.message(m)
	return binary.BigEndian.AppendUint32(c.buf, crc32.ChecksumIEEE(c.buf))
}

// Decode reads a message. The result does not refer to data.
func Decode(data []byte) (*Message, error) {
	end := len(data) - crc32.Size
	if end < 1 || crc32.ChecksumIEEE(data[:end]) != binary.BigEndian.Uint32(data[end:]) {
		return nil, errors.New("wrong checksum")
	}
	if data[0] != basicFormat && data[0] != extendedFormat {
		return nil, fmt.Errorf("format version %d is not supported (only %d and %d)", data[0], basicFormat, extendedFormat)
	}
	c := codec{buf: data[1:end], decoding: true, extended: data[0] == extendedFormat}
	m := &Message{Header: Header{Extended: c.extended}}
	c.message(m)
	c.require(len(c.buf) == 0, "bytes after the message")
	if c.err != nil {
		return nil, c.err
	}
	return m, nil
}

func (c *codec) message(m *Message) {
	c.header(&m.Header)
	switch m.Kind {
	case Meet, Welcome:
		c.addrPort(&m.Dialed)
		c.records(&m.Records)
	case Update, State, StateRequest:
		c.records(&m.Records)
		for i := range length(c, &m.Tombstones) {
			c.id(&m.Tombstones[i].ID)
			number(c, &m.Tombstones[i].Count, MaxCounter)
		}
	case Ping:
		c.request(m)
		c.ids(&m.Suspects)
	case Pong:
		c.answer(m)
		c.ids(&m.Suspects)
	case Check:
		c.id(&m.Subject)
	case VoteRequest:
		c.request(m)
		number(c, &m.Mode, Forced)
		c.fixed64(&m.Claim)
	case Vote:
		c.answer(m)
		number(c, &m.Election, MaxCounter)
	case Denial:
		number(c, &m.Election, MaxCounter)
	case HandoverOffer, HandoverRequest, HandoverReady:
		c.stamp(&m.Echo)
	case Seek, Offer:
		c.records(&m.Records)
		c.optionalID(&m.Subject)
		c.require(len(m.Records) == 1 && m.Records[0] != nil && m.Records[0].ID == m.From, "the sender's record is missing")
	default:
		c.require(false, "unknown kind of message")
	}
	if c.extended {
		c.messageFields(m)
	}
}

func (c *codec) header(h *Header) {
	number(c, &h.Kind, math.MaxUint8)
	number(c, &h.Flags, math.MaxUint8)
	c.fixed64(&h.Cluster)
	c.id(&h.From)
	number(c, &h.To, math.MaxUint32)
	c.stamp(&h.Stamp)
	number(c, &h.Version, MaxCounter)
	number(c, &h.Epoch, MaxCounter)
	number(c, &h.Standing, h.Epoch)
	c.fixed64(&h.Digest)
	number(c, &h.Position.Term, MaxCounter)
	number(c, &h.Position.Offset, math.MaxInt64)
}

func (c *codec) stamp(s *Stamp) {
	number(c, &s.Boot, MaxCounter)
	number(c, &s.Time, math.MaxInt64)
}

func (c *codec) request(m *Message) {
	number(c, &m.Promise, MaxPromise)
	c.fixed64(&m.Electorate)
}

func (c *codec) answer(m *Message) {
	number(c, &m.Promise, MaxPromise)
	c.stamp(&m.Echo)
	for i := range length(c, &m.OpenVotes) {
		v := &m.OpenVotes[i]
		c.id(&v.Shard)
		c.id(&v.Candidate)
		number(c, &v.Epoch, MaxCounter)
	}
}

func (c *codec) ids(list *[]ID) {
	for i := range length(c, list) {
		c.id(&(*list)[i])
	}
}

func (c *codec) records(list *[]*Record) {
	for i := range length(c, list) {
		if c.err != nil {
			return
		}
		if c.decoding {
			(*list)[i] = new(Record)
		}
		c.record((*list)[i])
	}
}

func (c *codec) record(r *Record) {
	c.id(&r.ID)
	number(c, &r.Version, MaxCounter)
	c.addr(&r.Peer.IP)
	number(c, &r.Peer.Port, math.MaxUint16)
	number(c, &r.Peer.BusPort, math.MaxUint16)
	c.name(&r.Public.Host)
	number(c, &r.Public.Port, math.MaxUint16)
	number(c, &r.Public.BusPort, math.MaxUint16)
	c.name(&r.Public.Hostname)
	number(c, &r.Peer.TLSPort, math.MaxUint16)
	number(c, &r.Public.TLSPort, math.MaxUint16)
	c.id(&r.Shard)
	c.optionalID(&r.Primary)
	number(c, &r.Term, MaxCounter)
	number(c, &r.ConfigEpoch, MaxCounter)
	c.ranges(&r.Slots)
	c.move(&r.Move)
	c.openSlots(&r.Open)
	number(c, &r.Priority, math.MaxUint32)
	c.flag(&r.NoFailover)
	c.flag(&r.Synced)
	c.flag(&r.Quorum)
	if c.extended {
		c.extension(&r.Extension)
	}
	c.require(r.Primary != r.ID, "a node replicates itself")
	c.require(r.IsPrimary() || len(r.Slots) == 0 && r.ConfigEpoch == 0, "a replica claims slots")
}

// ranges travel as the gap before each range and its length, so even every
// other slot takes only two bytes each.
func (c *codec) ranges(list *[]slots.Range) {
	next := 0 // the lowest slot that the next range can start at
	for i := range length(c, list) {
		r := &(*list)[i]
		gap, extra := int(r.First)-next, int(r.Last)-int(r.First)
		number(c, &gap, slots.Count)
		number(c, &extra, slots.Count)
		first := next + gap
		c.require(first+extra < slots.Count, "slot out of range")
		if c.decoding {
			*r = slots.Range{First: slots.Slot(first), Last: slots.Slot(first + extra)}
		}
		next = first + extra + 2
	}
}
