package wire

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/slotd/slotd/internal/lineage"
)

// Format 2 is format 1 with a block of tagged fields after each record, and
// one at the end of the message. A block is its length and its fields, and a
// field is its tag, its length and its value. Tags ascend, and a reader skips
// those that it does not know. So what is new gets a new tag, above all others,
// and the value of an old one never changes its form.

// MaxUnknownBytes limits what a record holds for later releases.
const MaxUnknownBytes = 16 << 10

// The tags of a message's fields. The values are part of the format.
const (
	tagTenure = iota + 1
	tagInSyncDigest
	tagSick
	tagSeating
	tagKnown
	tagSuspectBits
	tagLeftOut
	tagHasKeys
)

// The tags of a record's fields. The values are part of the format.
const (
	tagValidityFactor = iota + 1
	tagInSync
	tagZone
	tagStays
	tagLinkKey
)

// Extension is the part of a record that format 1 leaves out.
type Extension struct {
	// Extended is false if the node speaks only format 1, or the record has come by way of one that does.
	Extended       bool
	ValidityFactor int
	// InSync is nil except on a primary that keeps track of its replicas.
	InSync *InSync
	// Zone is empty for a node that has been given none.
	Zone string
	// Stays is set on a primary that does not hand over to even out the zones.
	Stays bool
	// LinkKey is the public key with which other nodes recognise this one on their client ports.
	LinkKey string
	// Unknown is the encoded fields of later releases, which are passed on.
	Unknown string
}

// InSync says which of a primary's replicas have its writes. It is immutable.
type InSync struct {
	// Serial tells each of a primary's sets from its others.
	Serial uint64
	// InStep lack no write, but for those on their way. Behind have lacked some
	// for no longer than their validity. Both are in order of ID.
	InStep, Behind []ID
	// A replica that has caught up over a link later than Revoked is in step,
	// although the primary has yet to list it.
	Revoked lineage.LinkID
}

// ExtensionHash fingerprints what Hash leaves out. It is zero if there is nothing.
func (r *Record) ExtensionHash() uint64 {
	if !r.Extended {
		return 0
	}
	c := codec{buf: slices.Clone(r.ID[:])}
	c.extension(&r.Extension)
	return Hash(c.buf) | 1
}

// Stripped returns the record as it arrives in format 1.
func (r *Record) Stripped() *Record {
	stripped := *r
	stripped.Extension = Extension{}
	return &stripped
}

func (c *codec) extension(e *Extension) {
	if c.flag(&e.Extended); !e.Extended {
		return
	}
	c.block(func(b *codec) {
		b.field(tagValidityFactor, e.ValidityFactor != 0, func(f *codec) { number(f, &e.ValidityFactor, math.MaxInt) })
		b.field(tagInSync, e.InSync != nil, func(f *codec) {
			if f.decoding {
				e.InSync = new(InSync)
			}
			f.inSync(e.InSync)
		})
		b.textField(tagZone, &e.Zone)
		b.field(tagStays, e.Stays, func(f *codec) { f.flag(&e.Stays) })
		b.textField(tagLinkKey, &e.LinkKey)
		if b.decoding {
			b.require(len(b.buf) <= MaxUnknownBytes, "too many unknown fields")
			e.Unknown = string(b.buf)
			b.skipFields(tagLinkKey)
		} else {
			b.buf = append(b.buf, e.Unknown...)
		}
	})
}

// IsUnknownFields reports whether text could be an Extension's Unknown.
func IsUnknownFields(text string) bool {
	c := codec{buf: []byte(text), decoding: true}
	c.skipFields(tagLinkKey)
	return c.err == nil && len(text) <= MaxUnknownBytes
}

func (c *codec) inSync(s *InSync) {
	number(c, &s.Serial, MaxCounter)
	c.ids(&s.InStep)
	c.ids(&s.Behind)
	c.tenure(&s.Revoked.Tenure)
	number(c, &s.Revoked.Serial, MaxCounter)
}

func (c *codec) messageFields(m *Message) {
	c.block(func(b *codec) {
		b.field(tagTenure, m.Position.Tenure != lineage.Tenure{}, func(f *codec) { f.tenure(&m.Position.Tenure) })
		b.field(tagInSyncDigest, m.InSyncDigest != 0, func(f *codec) { f.fixed64(&m.InSyncDigest) })
		b.field(tagSick, m.Sick, func(f *codec) { f.flag(&m.Sick) })
		b.field(tagSeating, !m.Seating.IsZero(), func(f *codec) { f.seating(&m.Seating) })
		b.field(tagKnown, len(m.Known) > 0, func(f *codec) {
			for i := range length(f, &m.Known) {
				f.fixed64(&m.Known[i])
			}
		})
		b.field(tagSuspectBits, m.SuspectBits != nil, func(f *codec) {
			f.fixed64(&m.Members)
			f.bitmap(&m.SuspectBits)
		})
		b.field(tagLeftOut, m.LeftOut != nil, func(f *codec) { f.bitmap(&m.LeftOut) })
		b.field(tagHasKeys, m.Position.HasKeys, func(f *codec) { f.flag(&m.Position.HasKeys) })
		b.skipFields(tagHasKeys)
	})
}

func (c *codec) tenure(t *lineage.Tenure) {
	number(c, &t.Term, MaxCounter)
	number(c, &t.Run, MaxCounter)
}

// block handles a length, and that many bytes, which walk must use up.
func (c *codec) block(walk func(*codec)) {
	if !c.decoding {
		start := len(c.buf)
		walk(c)
		var length [binary.MaxVarintLen64]byte
		c.buf = slices.Insert(c.buf, start, binary.AppendUvarint(length[:0], uint64(len(c.buf)-start))...)
		return
	}
	var size int
	number(c, &size, math.MaxInt)
	if c.require(size <= len(c.buf), "truncated"); c.err != nil {
		return
	}
	rest := c.buf[size:]
	c.buf = c.buf[:size]
	walk(c)
	if c.require(len(c.buf) == 0, "bytes after a field"); c.err == nil {
		c.buf = rest
	}
}

// field handles a field of a block. When encoding, present says whether there is one.
func (c *codec) field(tag uint8, present bool, walk func(*codec)) {
	if c.decoding {
		present = len(c.buf) > 0 && c.buf[0] == tag
	}
	if present {
		number(c, &tag, tag)
		c.block(walk)
	}
}

func (c *codec) textField(tag uint8, text *string) {
	c.field(tag, *text != "", func(f *codec) {
		if raw := f.blob([]byte(*text), MaxNameLen); f.decoding {
			*text = string(raw)
		}
	})
}

// skipFields passes over the rest of a block, whose tags must be above last.
func (c *codec) skipFields(last uint64) {
	for c.decoding && len(c.buf) > 0 {
		var tag uint64
		number(c, &tag, math.MaxUint64)
		c.require(tag > last, "fields out of order")
		c.blob(nil, len(c.buf))
		last = tag
	}
}
