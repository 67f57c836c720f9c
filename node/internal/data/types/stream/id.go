package stream

import (
	"bytes"
	"math"

	"github.com/slotd/slotd/internal/number"
)

// ID names an entry: a time in milliseconds and a sequence number within it.
// No entry has the zero ID.
type ID struct {
	Ms, Seq uint64
}

// MaxIDLen is the length of the longest text that Append produces.
const MaxIDLen = 20 + 1 + 20

// maxIDText bounds the text of an ID, which may be padded with zeros.
const maxIDText = 127

// MaxID returns the greatest ID.
func MaxID() ID { return ID{math.MaxUint64, math.MaxUint64} }

// ParseID reads "ms-seq", or "ms" alone, whose sequence is then missingSeq.
func ParseID(text []byte, missingSeq uint64) (id ID, ok bool) {
	if len(text) > maxIDText {
		return ID{}, false
	}
	ms, seq, hasSeq := bytes.Cut(text, []byte("-"))
	if id.Ms, ok = number.ParseUint(ms); !ok {
		return ID{}, false
	}
	if !hasSeq {
		return ID{id.Ms, missingSeq}, true
	}
	id.Seq, ok = number.ParseUint(seq)
	return id, ok
}

// Less reports whether id comes before other.
func (id ID) Less(other ID) bool {
	return id.Ms < other.Ms || id.Ms == other.Ms && id.Seq < other.Seq
}

// IsZero reports whether id is 0-0.
func (id ID) IsZero() bool { return id == ID{} }

// Next returns the ID after id, or false if id is the greatest.
func (id ID) Next() (ID, bool) {
	if id.Seq < math.MaxUint64 {
		return ID{id.Ms, id.Seq + 1}, true
	}
	return ID{id.Ms + 1, 0}, id.Ms < math.MaxUint64
}

// Prev returns the ID before id, or false if id is zero.
func (id ID) Prev() (ID, bool) {
	if id.Seq > 0 {
		return ID{id.Ms, id.Seq - 1}, true
	}
	return ID{id.Ms - 1, math.MaxUint64}, id.Ms > 0
}

// Append appends "ms-seq" to dst.
func (id ID) Append(dst []byte) []byte {
	var digits number.Digits
	dst = append(append(dst, digits.FormatUint(id.Ms)...), '-')
	if id.Seq < 10 {
		return append(dst, '0'+byte(id.Seq))
	}
	return append(dst, digits.FormatUint(id.Seq)...)
}

func (id ID) String() string { return string(id.Append(nil)) }
