package store

import (
	"bytes"

	"github.com/slotd/slotd/node/internal/data/types"
)

// While a snapshot's reader is busy with one huge value it takes no other records, so
// writers would soon fill its queue and have to wait. Huge values therefore come last,
// when no other entry is pending. Their records copy no value, and hold no writer up.

func (e Entry) huge() bool {
	b := e.block()
	return IsLong(len(b)) || b.has(flagObject) && IsLong(e.Size())
}

// hugeRecord is the record of a huge value, with what keeps its bytes in place.
type hugeRecord struct {
	record [1]Record
	view   *longView // nil unless it is a LongValue
}

func newHugeRecord(db int, e Entry) *hugeRecord {
	h, value := new(hugeRecord), e.Value()
	switch l := e.long(); {
	case value.Object != nil:
		value.Object = value.Object.Clone()
	case l == nil:
		value.Bytes = bytes.Clone(value.Bytes)
	default:
		// Only a string is changed in place, so any other kind can be read where it lies.
		if h.view = l.view(); value.Kind == types.String {
			value.Bytes, value.Object = nil, h.view
		}
	}
	h.record[0] = Record{db, bytes.Clone(e.Name()), value, e.ExpiresAt(), e.Access()}
	return h
}

// release accepts nil.
func (h *hugeRecord) release() {
	if h != nil && h.view != nil {
		h.view.close()
	}
}

// takeHuge returns the oldest record of a huge value, if there is one. take has just returned none.
func (q *recordQueue) takeHuge() []Record {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.huge) == 0 {
		return nil
	}
	q.lentHuge, q.huge[0], q.huge = q.huge[0], nil, q.huge[1:]
	return q.lentHuge.record[:]
}
