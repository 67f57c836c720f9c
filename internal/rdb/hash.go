package rdb

import (
	"encoding/binary"

	"github.com/slotd/slotd/internal/number"
)

// MaxFieldExpiry is the latest time for a field that Redis reads, in the year 10889.
// Valkey allows later ones, which are read as this.
const MaxFieldExpiry = 1<<48 - 1

// FieldFunc takes a field of a hash, which expires at a Unix time or has NoExpiry.
type FieldFunc func(field, value []byte, expireAtMs int64) error

// HasFieldExpiry reports whether the current value, a Hash, has an encoding in which fields may expire.
func (r *Reader) HasFieldExpiry() bool {
	return r.code >= codeHashTimesDraft && r.code <= codeHashListpackTimes || r.code == codeValkeyHashTimes
}

// ReadFields reads the current value, a Hash.
func (r *Reader) ReadFields(add FieldFunc) error {
	r.unread = false
	in := &r.in
	switch r.code {
	case codeHash:
		in.times(func() { r.readField(NoExpiry, add) })
	case codeHashTimesDraft:
		in.times(func() { r.readField(in.fieldExpiry(1, in.length()), add) })
	case codeHashTimes:
		first := uint64(in.signed(8))
		in.times(func() { r.readField(in.fieldExpiry(first, in.length()), add) })
	case codeHashListpackTimes:
		in.signed(8) // the earliest of the times
		r.readPackedTriples(add)
	case codeHashListpackTimesDraft:
		r.readPackedTriples(add)
	case codeValkeyHashTimes:
		in.times(func() { r.readValkeyField(add) })
	case codeTemplateListpack, codeTemplateListpackRef, codeTemplateArray, codeTemplateArrayRef:
		r.readTemplated(add)
	default:
		return r.readPackedPairs(func(field, value []byte) error { return add(field, value, NoExpiry) })
	}
	return in.err
}

func (r *Reader) readField(expireAtMs int64, add FieldFunc) {
	in := &r.in
	r.held = append(r.held[:0], in.string()...)
	if value := in.string(); in.err == nil {
		in.fail(add(r.held, value, expireAtMs))
	}
}

// fieldExpiry decodes a time that counts from one at first. Zero stands for none.
func (in *input) fieldExpiry(first, stored uint64) int64 {
	if stored == 0 {
		return NoExpiry
	}
	at := first + stored - 1
	if max(first, stored-1, at) > MaxFieldExpiry {
		in.failf("a field's expiry time is out of range")
	}
	return int64(at)
}

func (r *Reader) readPackedTriples(add FieldFunc) {
	in, items := &r.in, r.unpack()
	if len(items)%3 != 0 {
		in.failf("%d elements do not make fields with expiry times", len(items))
	}
	for ; len(items) > 0 && in.err == nil; items = items[3:] {
		stored, ok := number.ParseInt(items[2])
		if !ok {
			in.failf("a field's expiry time is not an integer")
		}
		if at := in.fieldExpiry(1, uint64(stored)); in.err == nil {
			in.fail(add(items[0], items[1], at))
		}
	}
}

// readValkeyField holds the value too, as the time comes after it.
func (r *Reader) readValkeyField(add FieldFunc) {
	in := &r.in
	r.held = append(r.held[:0], in.string()...)
	split := len(r.held)
	r.held = append(r.held, in.string()...)
	at := in.signed(8)
	if at < NoExpiry {
		in.failf("a field's expiry time is out of range")
	}
	if in.err == nil {
		in.fail(add(r.held[:split], r.held[split:], min(at, MaxFieldExpiry)))
	}
}

// StartExpiringHash starts a hash of so many fields, none of which expires before firstMs.
func (w *Writer) StartExpiringHash(fields int, firstMs int64) {
	w.buf = binary.LittleEndian.AppendUint64(w.buf, uint64(firstMs))
	w.Count(fields)
}

// ExpiringField writes a field of the hash that was started with firstMs.
func (w *Writer) ExpiringField(field, value []byte, expireAtMs, firstMs int64) {
	if expireAtMs == NoExpiry {
		w.length(0)
	} else {
		w.length(uint64(expireAtMs - firstMs + 1))
	}
	w.String(field)
	w.String(value)
}
