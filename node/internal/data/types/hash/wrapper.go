package hash

import (
	"bytes"
	"encoding/binary"

	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/zset"
)

// A hash with expiring fields wraps two values: the plain hash, and a sorted set of the
// fields that expire, scored by their times. While both are short, they are one run of bytes:
//
//	types.ExpiringLayout firstExpiry:8 fieldsLength:2 fields times
//
// Each change copies that run, so a longer pair is a wrapper on the Go heap.

const (
	maxWrappedBytes = 2 << 10
	wrapperBytes    = 112 // the size of a wrapper, as allocated
)

type wrapper struct {
	fields, times types.Value
	first         int64
}

// FirstExpiry implements types.ExpiringObject.
func (w *wrapper) FirstExpiry() int64 { return w.first }

// Size implements types.Object.
func (w *wrapper) Size() int { return wrapperBytes + sizeOf(w.fields) + sizeOf(w.times) }

func sizeOf(part types.Value) int { return max(part.Size(), cap(part.Bytes)) }

// Clone implements types.Object.
func (w *wrapper) Clone() types.Object { return &wrapper{clone(w.fields), clone(w.times), w.first} }

func clone(part types.Value) types.Value {
	if part.Object != nil {
		return types.Value{Object: part.Object.Clone()}
	}
	return types.Value{Bytes: bytes.Clone(part.Bytes)}
}

// expiry is the part of a handle that only a hash with expiring fields needs.
type expiry struct {
	times  zset.Set
	limits types.Limits // of times

	object  *wrapper
	bytes   []byte // the stored form, unless there is an object
	changed bool   // since either was brought up to date
	buffer  []byte

	now    int64
	hidden int         // how many fields expired before now
	live   [][2][]byte // the others, once Random has needed them
}

func isWrapped(bytes []byte, object types.Object) bool {
	if object == nil {
		return len(bytes) > 0 && bytes[0] == types.ExpiringLayout
	}
	_, wrapped := object.(*wrapper)
	return wrapped
}

// wrap starts on a hash in which no field expires yet.
func (h *Hash) wrap() *expiry {
	if h.spare == nil {
		h.spare = &expiry{limits: types.Limits{ZsetMaxListpackEntries: 16, ZsetMaxListpackValue: 64}}
	}
	h.expiry = h.spare
	return h.expiry
}

func (h *Hash) unwrap() {
	x := h.expiry
	x.times.Load(types.Value{}, &x.limits)
	x.object, x.bytes, x.changed, x.now, x.hidden, x.live, h.expiry = nil, nil, false, 0, 0, nil, nil
}

// loadWrapped is Load for a handle that shows, or is to show, a wrapped hash.
func (h *Hash) loadWrapped(bytes []byte, object types.Object) {
	if h.expiry != nil {
		h.unwrap()
	}
	if !isWrapped(bytes, object) {
		h.loadPlain(bytes, object)
		return
	}
	x := h.wrap()
	if x.object, _ = object.(*wrapper); x.object != nil {
		h.loadParts()
		return
	}
	body := bytes[types.ExpiringHeaderBytes+2:]
	split := int(binary.LittleEndian.Uint16(bytes[types.ExpiringHeaderBytes:]))
	x.bytes = bytes
	h.loadPlain(body[:split:split], nil)
	x.times.Load(types.Value{Bytes: body[split:]}, &x.limits)
}

func (h *Hash) loadParts() {
	x := h.expiry
	h.loadPlain(x.object.fields.Bytes, x.object.fields.Object)
	h.editPlainInPlace()
	x.times.Load(x.object.times, &x.limits)
	x.times.EditInPlace()
}

// rewrap brings the stored form up to date, and reports whether that is still a wrapped one.
func (h *Hash) rewrap() bool {
	x := h.expiry
	if !x.changed {
		return true
	}
	x.changed = false
	fields, times, first := types.Value{Bytes: h.plainBytes(), Object: h.dict.Object()}, x.times.Value(), h.firstExpiry()
	if first == NoExpiry {
		times, x.object = types.Value{}, nil
	}
	switch short := fields.Object == nil && times.Object == nil && len(fields.Bytes)+len(times.Bytes) <= maxWrappedBytes; {
	case first == NoExpiry && (!short || h.dict.InUse()): // a listpack stays a listpackex, as in Redis
		h.unwrap()
		return false
	case short && x.object == nil:
		x.buffer = binary.LittleEndian.AppendUint16(types.AppendExpiringHeader(x.buffer[:0], first), uint16(len(fields.Bytes)))
		x.buffer = append(append(x.buffer, fields.Bytes...), times.Bytes...)
		x.bytes = x.buffer
	default:
		if x.object == nil {
			x.object, x.bytes = new(wrapper), nil
		}
		*x.object = wrapper{adopt(x.object.fields, fields), adopt(x.object.times, times), first}
		h.loadParts()
	}
	return true
}

// adopt returns a part that does not lie in the handle's buffers.
func adopt(old, part types.Value) types.Value {
	switch size := len(part.Bytes); {
	case part.Object != nil:
	case len(old.Bytes) == 0 || &old.Bytes[0] != &part.Bytes[0] || size < cap(part.Bytes)/2:
		part.Bytes = append(make([]byte, 0, size+size/8), part.Bytes...)
	}
	return part
}
